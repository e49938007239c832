import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from mto_advisor.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside tracks, trains and results, which is not part of the project."""
    folder = os.environ.get("MTO_REFERENCE_DATA")
    if not folder:
        pytest.skip("MTO_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def mto(capsys):
    """Run the `mto` command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def save(tmp_path):
    """Write text, in UTF-8, or bytes, and return the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
