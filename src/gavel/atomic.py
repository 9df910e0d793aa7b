"""Writes a file whole, or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def write_atomically(
    path: Path, data: bytes, *, before_replacing: Callable[[], None] = lambda: None
) -> None:
    """After a failure or a crash, the earlier file is as it was. Links and permissions are kept."""
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    temporary = target.with_name(f".gavel-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            with suppress(OSError):  # The file is new, or its disk knows no permissions.
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        before_replacing()
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
