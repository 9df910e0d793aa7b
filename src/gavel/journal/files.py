"""Where journals are kept, and how their files are locked, moved and copied."""

import fcntl
import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from gavel.errors import InputError
from gavel.journal.errors import in_use
from gavel.journal.reader import reading


def domain() -> str:
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def default_folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "gavel"


def default_path(mission_file: Path, owner: str = "") -> Path:
    """A journal under ROS_HOME that belongs to this mission file, ROS domain and `owner`."""
    identity = os.fsencode(f"{mission_file.resolve()} {domain()} {owner}")
    name = f"{mission_file.stem}-{hashlib.sha256(identity).hexdigest()[:8]}.sqlite"
    return default_folder() / name


def latest() -> Path | None:
    """The journal that this machine's base station last opened on this ROS domain."""
    link = _latest_link()
    return link.resolve() if link.is_file() else None


def note_latest(path: Path) -> None:
    with suppress(OSError):  # A fleet with a journal elsewhere needs no ROS_HOME to write to.
        default_folder().mkdir(parents=True, exist_ok=True)
        _latest_link().unlink(missing_ok=True)
        _latest_link().symlink_to(path.resolve())


def _latest_link() -> Path:
    return default_folder() / f"latest-on-domain-{domain()}"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps out a second writer. SQLite's own lock for that would keep out readers too."""
    with open(f"{os.path.realpath(path)}-lock", "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise in_use(path) from None
        yield


def set_aside(path: Path, word: str = "until") -> Path:
    """Give a journal, in whatever state, a name with the time in it. Returns that name."""
    stem = f"{path.stem}-{word}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (path.with_stem(stem + f"-{number}" * (number > 1)) for number in count(1))
    target = next(name for name in names if not name.exists())
    with locked(path):
        for suffix in ("-wal", "-shm", ""):  # Without its -wal, what is left would be refused.
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{target}{suffix}")
    return target


def remove(path: Path) -> None:
    for suffix in ("", "-wal", "-shm", "-lock"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def copy(source: Path, target: Path) -> None:
    """Copy one state of a journal, with its history. Only a whole copy gets the name `target`."""
    for taken in (target, Path(f"{target}-wal")):
        if os.path.lexists(taken):
            raise InputError(f"{taken} exists. Name a new file.")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}.")
    try:
        with reading(source) as reader:
            reader.stored()
            reader.copy_to(partial)
        partial.rename(target)
    finally:
        remove(partial)
