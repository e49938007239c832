"""The service of an earlier release, to run beside the present one."""

import pytest

from tools.release import FIRST, LATEST, MISSING, has_release, released_tree

_WORKERS = {FIRST: "desk import Desk", LATEST: "processors.partition_advisors import PartitionAdvisors"}
# `mto`, whose workers stop reading their log once the file that STALL names exists.
_PROGRAM = """
import os, time
from mto_advisor.cli.main import main
from mto_advisor.stream.{worker} as Worker

def stall(worker, waiting, advise=Worker.advise):
    while os.path.exists(os.environ["STALL"]):
        time.sleep(0.1)
    return advise(worker, waiting)

Worker.advise = stall
main()
"""


def serve_release(bench, commit):
    """Its workers stall once `bench.folder / "stall"` exists, and its routers go on."""
    if not has_release():
        pytest.skip(MISSING)
    program = "-c", _PROGRAM.format(worker=_WORKERS[commit])
    return bench.serve(program, PYTHONPATH=str(released_tree(commit)), STALL=str(bench.folder / "stall"))
