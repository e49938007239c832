"""The kernel's cache, seen from fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mto_advisor
from mto_advisor.lookahead.warm_up import warm_up

WARM_UP = "from mto_advisor.lookahead.warm_up import warm_up; warm_up()"
# A small kernel that calls a function in another file: the energy to coast 100 m against 0.01 m/s².
COAST = """
import numpy as np
from mto_advisor.lookahead.solver.kernel.tables import CONSIST_STATE, NODE
from mto_advisor.lookahead.solver.kernel.envelope import fill_coasting
nodes, consists, energy = np.zeros(2, NODE), np.zeros(1, CONSIST_STATE), np.empty(2)
nodes["at_m"][1], nodes["envelope_j_per_kg"][0], consists["drag"][0, 0] = 100, 50, 0.01
fill_coasting(nodes, consists, energy)
print(energy[0])
"""


def python(code, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    finished = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A copy of the package that has never been compiled. Returns its kernel's folder."""
    copy = tmp_path / "site/mto_advisor"
    shutil.copytree(Path(mto_advisor.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return copy / "lookahead/solver/kernel"


@pytest.mark.slow
def test_second_process_compiles_nothing():
    warm_up()
    log = python(WARM_UP, NUMBA_DEBUG_CACHE=1)
    assert "data loaded" in log
    assert "data saved" not in log


@pytest.mark.slow
def test_the_advisors_warm_up_leaves_no_kernel_to_be_compiled_on_a_live_train():
    code = """
import sys
from numba.core.registry import CPUDispatcher
from mto_advisor.advisor.warm_up import warm_up
warm_up()
for name, module in sorted(sys.modules.items()):
    for kernel in vars(module).values() if ".forecast.kernel." in name else ():
        if isinstance(kernel, CPUDispatcher) and not kernel.targetoptions.get("no_cpython_wrapper"):
            print(kernel.__name__, len(kernel.signatures))
"""
    compiled = dict(map(str.split, python(code).splitlines()))
    assert "read_prices" in compiled
    assert [name for name, signatures in compiled.items() if signatures == "0"] == []


@pytest.mark.slow
def test_read_only_install_caches_in_the_users_folder(install, tmp_path):
    # A file in the folder's place stops root from writing too, which permissions would not.
    (install / "__pycache__").touch()
    assert float(python(COAST, HOME=tmp_path, XDG_CACHE_HOME=tmp_path / "cache")) == pytest.approx(1)
    assert [file for file in tmp_path.rglob("*fill_coasting*.nbc") if install not in file.parents]


@pytest.mark.slow
def test_kernels_run_even_if_nothing_can_be_written(install, tmp_path):
    (install / "__pycache__").touch()
    code = f"import mto_advisor.lookahead.warm_up{COAST}"  # it defines every kernel of the lookahead
    printed = python(code, HOME=install / "__pycache__", XDG_CACHE_HOME=install / "__pycache__")
    assert float(printed) == pytest.approx(1)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_cache_notices_a_change_to_a_function_in_another_file(install):
    assert float(python(COAST)) == pytest.approx(1)
    model = install / "tables.py"
    model.write_text(model.read_text().replace("return consist.drag[0] +", "return 2 * consist.drag[0] +"))
    assert float(python(COAST)) == pytest.approx(2)
