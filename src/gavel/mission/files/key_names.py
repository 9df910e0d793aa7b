"""Finds the key that a name or a title stands for."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from gavel.mission.keys import OTHER_NAMES
from gavel.mission.wording import listing, quote

_TYPING_SLIP = 0.82


def letters(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name[:200]).casefold())


def keys_by_name(known: Collection[str]) -> dict[str, str]:
    """The `known` keys by the letters of each of their names, the most exact name first."""
    keys = {letters(key): key for key in known}
    for key in known:
        for name in OTHER_NAMES.get(key, ()):
            keys.setdefault(letters(name), key)
    return keys


def meant_key(name: str, known: Collection[str]) -> str | None:
    """The key that has this name, but for a slip of the fingers.

    A name that is merely like a key is not it: `earliest_finish` is not `earliest_start`.
    """
    if "z" in re.split(r"[\W_]", name.lower()):  # One letter from "position x", but no slip.
        return None
    typed, keys = letters(name), keys_by_name(known)
    near = [other for other in keys if abs(len(other) - len(typed)) <= 1]
    slips = difflib.get_close_matches(typed, near, n=1, cutoff=_TYPING_SLIP)
    slips += [other for other in near if sorted(other) == sorted(typed) and len(typed) > 3]
    return keys[slips[0]] if slips else None


@lru_cache(maxsize=1024)
def suggest_key(name: str, known: tuple[str, ...]) -> str:
    """A sentence that says which of the `known` keys to use instead."""
    if name.isdigit():
        return "Inside braces a comma ends the value: write 1.5, not 1,5."
    if ":" in name or "\xa0" in name:
        return "Put one plain space after the colon."
    key = meant_key(name, known)
    return f"Did you mean {quote(key)}?" if key else f"Use one of {listing(known)}."
