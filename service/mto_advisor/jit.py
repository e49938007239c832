"""How kernels are compiled and cached."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts: callers own every array, and counting would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _source_digest(is_forecast: bool) -> str:
    """Sum up the code that kernels call: the forecast's, or the solver's, which the studies use too."""
    here = Path(__file__)
    sources = [here, *sorted((here.parent / "lookahead/solver/kernel").glob("*.py"))]
    if is_forecast:
        advisor = here.parent / "advisor"
        sources = [here, advisor / "parameters.py", *sorted((advisor / "forecast/kernel").glob("*.py"))]
    return sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()[:12]


def inlined(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk where possible."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel that keeps the GIL: for a few microseconds' work, winning it back costs far more."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    # numba watches only a function's own file. With the digest in the name, it notices a changed callee too.
    function.__qualname__ += "_" + _source_digest(function.__module__.startswith("mto_advisor.advisor."))
    try:
        return cast(Function, numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, numba.njit(nogil=nogil, **_OPTIONS)(function))
