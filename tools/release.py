"""The code of each release, from the repository's history, to run beside the present code."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

from tools.kafka.jars import cache_folder

FIRST, LATEST = RELEASES = "9a441dc", "2f1c8ca"
MISSING = f"this checkout's history lacks the released commits {' and '.join(RELEASES)}"
_WARM_UP = {FIRST: "mto_advisor.lookahead.warm", LATEST: "mto_advisor.advisor.warm_up"}


def _git(*arguments: str) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(["git", *arguments], cwd=Path(__file__).parents[1], capture_output=True)


def has_release() -> bool:
    return shutil.which("git") is not None and not any(
        _git("cat-file", "-e", each).returncode for each in RELEASES
    )


def released_file(path: str, commit: str = FIRST) -> bytes:
    return _git("show", f"{commit}:{path}").stdout


def released_tree(commit: str = FIRST) -> Path:
    """It is kept between runs, so that its planner is compiled only once."""
    folder = cache_folder().with_name(f"release-{commit}")
    if not folder.exists():
        archive = _git("archive", f"{commit}:service").stdout
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(Path(scratch, "service"), filter="data")
            with suppress(OSError):  # another test run was quicker
                Path(scratch, "service").rename(folder)
    if not (compiled := folder / "compiled").exists():
        program = f"from {_WARM_UP[commit]} import warm_up; warm_up()"
        environment = os.environ | {"PYTHONPATH": str(folder)}
        subprocess.run([sys.executable, "-c", program], env=environment, check=True)
        compiled.touch()
    return folder
