"""Codes that a browser trades for a token, once. Each is a file, so any process can issue one."""

import hashlib
import secrets
import time
from contextlib import suppress
from pathlib import Path

from gavel.console.web import limits, private_files


def issue(port: int, right: str) -> str:
    """A new code for the server on that port."""
    for old in private_files.folder().glob("code-*"):
        with suppress(FileNotFoundError):
            if _has_expired(old):
                old.unlink()
    code = secrets.token_hex(8)
    private_files.kept(_file_name(port, code), right.encode)
    return code


def redeem(port: int, code: str) -> str | None:
    """The code's right, unless it is unknown, used or too old."""
    file = private_files.folder() / _file_name(port, code)
    try:
        right = None if _has_expired(file) else file.read_text()
        file.unlink()
    except FileNotFoundError:
        return None
    return right


def _file_name(port: int, code: str) -> str:
    return f"code-{hashlib.sha256(f'{port} {code}'.encode(errors='replace')).hexdigest()}"


def _has_expired(file: Path) -> bool:
    return abs(time.time() - file.stat().st_mtime) > limits.CODE_SECONDS
