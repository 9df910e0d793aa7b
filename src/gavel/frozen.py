"""Quick copies of frozen dataclasses."""

from typing import TypeVar

_Frozen = TypeVar("_Frozen")


def altered(original: _Frozen, **changes: object) -> _Frozen:
    """`dataclasses.replace` in a tenth of the time, for a class with no checks or cached values."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **changes)
    return copy
