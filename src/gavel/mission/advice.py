"""Carries advice on an input to whoever shows it. Advice never stands for a guess."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gavel.errors import Problem


class InputWarning(UserWarning):
    """Advice on an input that was read."""


_doubts: ContextVar[list[Problem] | None] = ContextVar("doubts", default=None)


def warn(doubt: Problem) -> None:
    if (doubts := _doubts.get()) is None:
        warnings.warn(str(doubt), InputWarning, stacklevel=3)
    else:
        doubts.append(doubt)


@contextmanager
def collected_doubts() -> Iterator[list[Problem]]:
    """What this thread would warn of, with its lines. Python's own filters span all threads."""
    doubts: list[Problem] = []
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)
