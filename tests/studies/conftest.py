import json

import pytest


@pytest.fixture
def answer(mto):
    """Run a command that should succeed, and return its JSON."""

    def run(*arguments):
        finished = mto(*arguments, "--json")
        assert finished.code == 0, finished.err
        return json.loads(finished.out)

    return run


@pytest.fixture
def refusal(mto):
    """Run a command that should be refused, and return the message on one line."""

    def run(*arguments):
        finished = mto(*arguments)
        assert (finished.code, finished.out) == (2, "")
        return " ".join(finished.err.replace("│", " ").split())

    return run
