"""Compiling the kernel, or loading it from numba's cache, once per process."""

import threading
from functools import cache

from gavel.planning.trading.layout import Kernel

_loading = threading.Lock()


def prepare() -> str | None:
    """Get the search ready. Returns why it is unavailable, or None if all is well."""
    loaded = kernel()
    return loaded if isinstance(loaded, str) else None


def kernel() -> Kernel | str:
    """The compiled `anneal`, or a sentence that says why there is none."""
    with _loading:
        return _load()


@cache
def _load() -> Kernel | str:
    try:
        from gavel.planning.trading.kernel.entry import build
    except Exception as error:  # A mismatched install fails in many ways.
        return (
            f"Trading needs numba, which did not load ({error}), so the auction's result stands; "
            "`pip install numba` or `apt install python3-numba` provides it."
        )
    try:
        return build()
    except Exception as error:  # numba's errors are of many kinds, and pages long.
        cause = str(error).partition("\n")[0]
        return f"numba could not compile trading ({cause}), so the auction's result stands."
