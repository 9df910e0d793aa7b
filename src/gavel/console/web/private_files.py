"""The folder of the user's tokens, codes and keys, which nobody else may read."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gavel.errors import InputError


def folder() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    path = Path(os.path.abspath(os.path.expanduser(state))) / "gavel"
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot keep the tokens in {path}: {error.strerror}. Set XDG_STATE_HOME to a folder "
            "that you can write."
        ) from None
    _refuse_unless_private(path, "700")
    return path


def kept(name: str, make: Callable[[], bytes]) -> Path:
    """The file of that name, which is made if it is missing. Of two makers at once, one wins."""
    path = folder() / name
    if not path.exists():
        with tempfile.NamedTemporaryFile(dir=path.parent) as file:  # Its mode is 0600.
            file.write(make())
            file.flush()
            os.fsync(file.fileno())
            with suppress(FileExistsError):
                os.link(file.name, path)
    _refuse_unless_private(path, "600")
    return path


def _refuse_unless_private(path: Path, mode: str) -> None:
    status = path.stat()
    if os.name != "posix":  # Windows has no such modes, and keeps a user's profile private.
        return
    if status.st_uid != os.getuid():
        raise InputError(f"{path} belongs to another user. Set XDG_STATE_HOME to your own folder.")
    if status.st_mode & 0o077:
        raise InputError(
            f"{path} is open to other users, who may know what it holds. Delete it, and Gavel "
            f"makes a new one. To trust it anyway: chmod {mode} {path}"
        )
