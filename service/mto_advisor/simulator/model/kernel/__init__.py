"""The simulated railway's compiled core. It shares no code with the advisor's forecast or with the lookahead.

`records` is the state, and `run` moves it on: one train or terminal at a time, whichever is due first.
"""

from hashlib import sha256
from pathlib import Path
from typing import Any, cast

import numba

from mto_advisor.jit import Function, brief_kernel

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = sha256(b"".join(file.read_bytes() for file in _SOURCES)).hexdigest()[:12]
_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


def entry(function: Function) -> Function:
    """Compile a function that Python calls. Its cache goes out of date with any file here."""
    function.__qualname__ += f"_{_DIGEST}"
    return brief_kernel(function)


def compiled(function: Function) -> Function:
    """Compile a function that only others call, and that is too long to be copied into each of them."""
    return cast(Function, numba.njit(**_INNER)(function))
