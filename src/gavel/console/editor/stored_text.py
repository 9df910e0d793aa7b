"""An edited mission as the bytes of its file."""

import contextlib
import difflib
import re

from gavel.errors import InputError
from gavel.mission.files.text import as_text, encoding_of

_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n|\r|\n)|[^\r\n]+")


def stored_like(stored: bytes, text: str) -> tuple[bytes, bool]:
    """The text with a file's own encoding and line ends, and whether it had to become UTF-8.

    An old code page is only detected, so its bytes are kept wherever they still read the same.
    """
    encoding = (encoding_of(stored) or "ascii").replace("ascii", "utf-8")
    ended = _with_lines_of(stored.decode(encoding), as_text(stored, ""), text)
    with contextlib.suppress(UnicodeError, InputError):
        data = ended.encode(encoding)
        if encoding.lower().startswith("utf") or as_text(data, "") == text:
            return data, False
    return ended.encode(), True


def _with_lines_of(raw: str, read: str, text: str) -> str:
    """`raw` was `read`, and edited to `text`. A line that was not edited stays as it was.

    One that was ends like the line that it replaces or follows.
    """
    raws, olds, news = (_LINE.findall(each) for each in (raw, read, text))
    ends = [line[len(line.rstrip("\r\n")) :] for line in raws if line[-1] in "\r\n"] or ["\n"]
    lines: list[str] = []
    for change, a, b, c, d in difflib.SequenceMatcher(None, olds, news).get_opcodes():
        if change == "equal":
            lines += raws[a:b]
        else:
            models = (min(max(min(a + n, b - 1), 0), len(ends) - 1) for n in range(d - c))
            lines += (new.replace("\n", ends[n]) for new, n in zip(news[c:d], models, strict=True))
    return "".join(lines)
