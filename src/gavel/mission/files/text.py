"""Turns a file into text, however it was saved."""

import codecs
import os
import re
import stat
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from pathlib import Path

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.wording import quote, suggest

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = tuple(
    f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
)
_NAMES_TRIED = 50
# Signs that people hardly type, and that the wrong code page makes out of letters.
_GARBLED = re.compile("[¤¦¨¬¯\xb8¹¶†‡‰]|[^\\W\\d][±³¿][^\\W\\d]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


class InputWarning(UserWarning):
    """An input was read, but perhaps not as its author meant."""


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


def read_text(path: str | Path, *, likely: Collection[str] = ()) -> str:
    """A file's text, with Unix line ends and no byte-order mark.

    Names that are `likely` to be in it tell one Windows code page from another.
    """
    return as_text(read_bytes(Path(path)), str(path), likely)


def as_text(data: bytes, file: str, likely: Collection[str] = ()) -> str:
    """Like `read_text`, for a file that has been read."""
    text = _decode(data, file, likely)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if control := _CONTROL.search(text):
        raise InputError(
            Problem(
                f"the character {quote(control[0])} is not text. Remove it, or save as UTF-8.",
                file,
                text.count("\n", 0, control.start()) + 1,
            )
        )
    return unicodedata.normalize("NFC", text)


def missing_file_advice(path: Path) -> str:
    """What to try when there is no such file."""
    try:
        neighbours = os.listdir(path.parent)
    except (OSError, ValueError):
        neighbours = []
    return suggest(path.name, neighbours, "Check the path.")


def read_bytes(path: Path) -> bytes:
    """A file's content, or raise InputError."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(Problem("this is a folder. Name a file in it.", str(path)))
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        message = f"there is no such file. {missing_file_advice(path)}"
        raise InputError(Problem(message, str(path))) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(Problem(f"cannot be read: {cause}.", str(path))) from None
    if len(data) > limits.FILE_BYTES:
        message = f"the file is over the size limit of {limits.FILE_BYTES >> 20} MiB. Split it."
        raise InputError(Problem(message, str(path)))
    return data


def _decode(data: bytes, file: str, likely: Collection[str]) -> str:
    if data.startswith(_WORKBOOKS):
        message = 'this is a workbook or an archive, not text. Name a workbook under "tasks:".'
        raise InputError(Problem(message, file))
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "ignore").count("\n") + 1
    if encoding is None and (code_page := _code_page(data, likely)):
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            sample = quote(text.split("\n")[line - 1].strip())
            message = (
                f"the file is not UTF-8, so it was read as Windows code page {code_page[2:]}: "
                f"{sample}. If that is wrong, save it as UTF-8."
            )
            warn(Problem(message, file, line))
            return text
    message = f"this is not {(encoding or 'utf-8').upper()} text. Save the file as UTF-8."
    raise InputError(Problem(message, file, line))


def _code_page(data: bytes, likely: Collection[str]) -> str | None:
    """The likeliest code page, or None if the text would come out garbled (damaged UTF-8)."""
    as_utf8 = data.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - broken >= broken:
        return None
    names = list(islice((name for name in likely if not name.isascii()), _NAMES_TRIED))
    hits = {
        page: sum(name.encode(page) in data for name in names if _is_spelled(name, page))
        for page in _CODE_PAGES
    }
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    # Accented letters stand among plain ones, whereas Cyrillic ones make whole words.
    page = "cp1251" if re.search(rb"[\xc0-\xff]{4}", data) else "cp1252"
    return None if _GARBLED.search(data.decode(page, "replace")) else page


def _is_spelled(name: str, code_page: str) -> bool:
    return name.encode(code_page, "replace").decode(code_page) == name


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    return None
