"""Compiles a function for the types that its annotations name, and keeps the result on disk.

Without numba the functions run as they are, with the same results.
"""

import hashlib
import logging
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

try:
    import numba
except Exception as error:  # A mismatched install fails in many ways.
    numba = None  # type: ignore[assignment]
    logging.getLogger(__name__).warning("Traffic control is slow without numba (%s).", error)

Function = TypeVar("Function", bound=Callable[..., Any])

# Contiguous arrays, each with its type and its number of dimensions.
Flags = Annotated[NDArray[np.bool_], bool, 1]
Integers = Annotated[NDArray[np.int64], np.int64, 1]
IntegerRows = Annotated[NDArray[np.int64], np.int64, 2]
Numbers = Annotated[NDArray[np.float64], float, 1]
Rows = Annotated[NDArray[np.float64], float, 2]
Sheets = Annotated[NDArray[np.float64], float, 3]

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call, and that makes no array.

    It does without numba's reference counts (`_nrt`), which would take most of its time.
    """
    if numba is None:
        return function
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, now, so that no robot ever waits for it."""
    if numba is None:
        return function
    hints = typing.get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    # numba watches only the function's own file, but names its cache after the function.
    function.__qualname__ += _VERSION
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(signature, cache=True, **options)(function))
    except (RuntimeError, OSError):  # No folder can be written, or the disk is full.
        return cast(Function, numba.njit(signature, **options)(function))


def _numba_type(hint: Any) -> Any:
    if typing.get_origin(hint) is Annotated:
        dtype, dimensions = hint.__metadata__
        return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
    if hint in (bool, int, float):
        return numba.from_dtype(np.dtype(hint))
    members = typing.get_type_hints(hint, include_extras=True).values()
    tuples: Any = numba.types.BaseTuple
    return tuples.from_types([_numba_type(member) for member in members], hint)
