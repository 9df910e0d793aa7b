"""Opens a file, and turns it into text."""

import os
import re
import stat
import unicodedata
from pathlib import Path

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.wording import quote, suggest

# What editors and spreadsheets save. With rarer encodings to choose from, chardet errs more often.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030"),
    *("big5", "euc-jp", "koi8-r", "iso8859-2", "mac_roman"),
    *(f"cp{number}" for number in (850, 874, 932, 949, *range(1250, 1258))),
)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def encoding_of(data: bytes) -> str | None:
    """The encoding that a file is read in, or None if it is not text."""
    import chardet  # Slow to import, and a process that reads no file has no use for it.

    return chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"]


def as_text(data: bytes, file: str, charset: str | None = None) -> str:
    """A file's text, with Unix line ends and no byte-order mark. A `charset` is believed."""
    try:
        text = data.decode(charset or encoding_of(data) or "")
    except (LookupError, ValueError):
        message = f"this is not {quote(charset) + ' ' if charset else ''}text. Save it as UTF-8."
        raise InputError(Problem(message, file)) from None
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


def split_part(path: Path) -> tuple[Path, str | None]:
    """`tasks.xlsx#Monday` is a file and one of its sheets, and `nav.yaml#L1` one of its levels."""
    found = re.fullmatch(r"(.*?\.(?:xls[xmb]?|ods|ya?ml))#([^/]+)", str(path), re.IGNORECASE)
    return (Path(found[1]), found[2]) if found else (path, None)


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
