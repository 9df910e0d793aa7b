"""The one compiled function that Python calls, and its cache."""

import hashlib
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from gavel.planning import waits
from gavel.planning.trading import layout
from gavel.planning.trading.kernel.annealing import anneal
from gavel.planning.trading.layout import Chain, Instance, Kernel, Scratch, Solution


class _CompileNotice(event.Listener):
    """numba tells of no compilation where its cache serves."""

    _has_told = False

    def on_start(self, event: object) -> None:
        if not self._has_told:
            self._has_told = True
            logging.getLogger(__name__).warning("Compiling the search, once. It takes about 20 s.")

    def on_end(self, event: object) -> None:
        pass


def build() -> Kernel:
    """Load the kernel from the cache, or compile it."""
    if getattr(numba.config, "DISABLE_JIT", False):
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    # numba watches only the cached function's own file, but a closure's contents are part of the
    # cache's key: so a change to any callee, or to the layout, compiles afresh.
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(layout.__file__)]
    sources.append(Path(waits.__file__))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
    version = int.from_bytes(digest[:7], "big")

    def run(problem: Instance, chain: Chain, iterations: int, begin: float, end: float) -> int:
        anneal(problem, chain, iterations, begin, end)
        return version

    notice = _CompileNotice()

    def compiled(*, cache: bool) -> Kernel:
        options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
        with event.install_listener("numba:compile", notice):
            kernel: Kernel = numba.njit(_signature(), cache=cache, **options)(run)
        return kernel

    with suppress(Exception):
        return compiled(cache=True)
    with suppress(Exception):  # A damaged file would otherwise make every process compile.
        uncompiled: Any = numba.njit(cache=True)(run)
        uncompiled.recompile()  # With no signature yet, this only empties the cache.
        return compiled(cache=True)
    return compiled(cache=False)  # No folder can be written, or the disk is full.


def _signature() -> tuple[Any, ...]:
    def records(dtype: Any) -> Any:
        return numba.from_dtype(dtype)[::1]

    def named(kind: type, *members: Any) -> Any:
        tuples: Any = numba.types.BaseTuple
        return tuples.from_types(members, kind)

    indices = numba.uint32[::1]
    problem = named(
        Instance,
        records(layout.TASK),
        records(layout.ROBOT),
        indices,
        numba.boolean[:, ::1],
        numba.float64[:, :, ::1],
        numba.float32[:, ::1],
        records(layout.RULES),
    )
    plan = named(Solution, records(layout.NODE), indices, numba.int32[::1], records(layout.SCORE))
    scratch = named(
        Scratch,
        records(layout.STATE),
        records(layout.NOTE),
        numba.uint32[:, ::1],
        numba.int64[:, ::1],
    )
    chain = named(Chain, plan, plan, plan, scratch)
    return problem, chain, numba.int64, numba.float64, numba.float64
