"""Shows on standard error how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Tracker = Callable[[str, int], Callable[[int], None]]
"""Given what is about to be done and how many steps it has, returns what counts them."""


def untracked(description: str, total: int) -> Callable[[int], None]:
    return lambda steps: None


@contextmanager
def progress_bars(otherwise: Tracker = untracked) -> Iterator[Tracker]:
    """Bars on a terminal, and `otherwise` anywhere else."""
    if not sys.stderr.isatty():
        yield otherwise
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def add(description: str, total: int) -> Callable[[int], None]:
            bar = bars.add_task(description, total=total)
            return lambda steps: bars.advance(bar, steps)

        yield add


def in_tenths(description: str, total: int) -> Callable[[int], None]:
    """A line for each tenth of the work, as suits a log or a notebook."""
    done = 0

    def advance(steps: int) -> None:
        nonlocal done
        before, done = done, done + steps
        if 10 * done // total > 10 * before // total:
            print(f"{description}: {done:,} of {total:,}", file=sys.stderr)

    return advance
