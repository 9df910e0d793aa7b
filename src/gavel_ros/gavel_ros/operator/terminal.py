"""Text from the network, made safe for a terminal."""

import json
import re
from collections.abc import Iterable


def printable(text: str) -> str:
    """Control characters are shown as escapes, so that no name can steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def joined(ids: Iterable[str]) -> str:
    """With commas between them, and quotes around any that could be read as two."""
    return ", ".join(
        json.dumps(id, ensure_ascii=False) if re.search(r'[\s,"]', id) else id for id in ids
    )
