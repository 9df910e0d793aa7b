"""Pieces of error messages."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import islice

_LONGEST_QUOTE = 60
_MOST_LISTED = 20
_MOST_COMPARED = 500


def quote(text: object) -> str:
    """A user's text in quotes, cut short, and with nothing that a terminal would obey."""
    whole = str(text)
    shown = "".join(
        letter if letter.isprintable() else ascii(letter)[1:-1] for letter in whole[:_LONGEST_QUOTE]
    )
    return f'"{shown}..."' if len(whole) > _LONGEST_QUOTE else f'"{shown}"'


def listing(names: Iterable[str]) -> str:
    """The first few names, quoted."""
    first = list(islice(names, _MOST_LISTED + 1))
    return ", ".join(map(quote, first[:_MOST_LISTED])) + (", ..." if first[_MOST_LISTED:] else "")


def suggest(word: str, choices: Collection[str], otherwise: str = "") -> str:
    """A sentence that offers the choice nearest to `word`; else `otherwise`, or the choices."""
    if found := nearest(word, choices):
        return f"Did you mean {quote(found)}?"
    return otherwise or f"Use one of {listing(choices)}."


def nearest(word: str, choices: Collection[str]) -> str | None:
    """The choice of which `word` may be a misspelling."""
    return _nearest(word[:_LONGEST_QUOTE], tuple(islice(choices, _MOST_COMPARED)))


@lru_cache(maxsize=256)
def _nearest(word: str, choices: tuple[str, ...]) -> str | None:
    """Cached, as every row of a table may have the same slip."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = unicodedata.normalize("NFKC", word).casefold()
    near = [folded] if folded in by_folded else difflib.get_close_matches(folded, by_folded, n=1)
    return by_folded[near[0]] if near else None
