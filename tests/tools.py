"""Outside programs that some tests need."""

import os
import shutil

import pytest


def require(program):
    """Return a program's path. Without it the test skips, except in CI, where a skip would hide a gap."""
    path = shutil.which(program)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path
