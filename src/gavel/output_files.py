"""The kinds of file that commands write. Each replaces an earlier one of its kind, and no other."""

import errno
import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gavel.atomic import write_atomically
from gavel.errors import GavelError, InputError


class FileKind(NamedTuple):
    """`opening` matches the start of every such file, also of those that releases wrote.

    It lies within the first `reach` bytes.
    """

    name: str
    opening: bytes
    reach: int = 1024


def _json_with(key: bytes) -> bytes:
    return rb'\{\s*"version": \d+,.*"%s":' % key


PAGE = FileKind("a Gavel report", rb'<!doctype html>.*<meta name="generator" content="Gavel">')
PLAN = FileKind("a plan", _json_with(b"planning_seconds"))
RESULT = FileKind("a run's result", _json_with(b"reauctions"))
RISK = FileKind("a risk analysis", _json_with(b"p_complete"))
TASK_TABLE = FileKind("a table of results", rb"task,status,robot,start,finish,planned_robot,")
ROBOT_TABLE = FileKind("a table of robots' times", rb"robot,tasks,distance,driving,performing,")
CHARGE_TABLE = FileKind("a table of charges", rb"robot,charger,start,finish")
BID_TABLE = FileKind("a table of bids", rb"time,task,robot,bid,won,award")
TRADE_TABLE = FileKind("a table of trades", rb"time,task,from_robot,to_robot,kind,")
EVENT_TABLE = FileKind("a table of events", rb"time,kind,task,robot,previous_robot,")
POSE_TABLE = FileKind("a table of poses", rb"time,robot,x,y(,floor)?\r\n")
RISK_TABLE = FileKind("a table of risks", rb"task,p_fail,p_fail_low,p_fail_high,")
CALIBRATION = FileKind("a file from `gavel calibrate`", rb"# A trip takes \(overhead ")
WORLD = FileKind("a world from `gavel world`", rb"<\?xml .*<!-- Made from a map by `gavel world`")

_BYTE_ORDER_MARK = "\ufeff".encode()
_DISK_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def is_of_kind(path: Path, kind: FileKind) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(kind.reach).removeprefix(_BYTE_ORDER_MARK)
            return re.match(kind.opening, head, re.DOTALL) is not None
    return False


def check(path: Path, kind: FileKind) -> None:
    """Raise what `write` would about a file in the way, so that a command can before its work."""
    try:
        found = path.stat()
    except OSError:
        return  # Nothing is there, or writing will say what is wrong.
    is_empty = stat.S_ISREG(found.st_mode) and not found.st_size
    if not (is_empty or _is_stream(path) or is_of_kind(path, kind)):
        raise InputError(
            f"{path} holds something else than {kind.name}, and is left as it is. "
            "Write elsewhere, or remove it."
        )


def write(path: Path, kind: FileKind, content: str | bytes) -> None:
    """Raises `InputError` for a path that will not do, and `GavelError` for a disk that fails."""
    check(path, kind)
    # Excel takes a CSV file for UTF-8 only if it has a byte-order mark.
    encoding = "utf-8-sig" if path.suffix.lower() == ".csv" and not content.isascii() else "utf-8"
    data = content.encode(encoding, "replace") if isinstance(content, str) else content
    try:
        if _is_stream(path):
            with suppress(BrokenPipeError), path.open("ab") as stream:
                stream.write(data)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)
    except FileExistsError as error:
        raise InputError(f"{path}: cannot be written: {error.filename} is not a folder.") from error
    except OSError as error:
        failure = GavelError if error.errno in _DISK_FAILURES else InputError
        raise failure(f"{path}: cannot be written: {error.strerror}.") from error


def _is_stream(path: Path) -> bool:
    """A pipe, a terminal, or whatever stands behind /dev/stdout. There is nothing to replace."""
    return os.fspath(path) == "/dev/stdout" or path.is_fifo() or path.is_char_device()
