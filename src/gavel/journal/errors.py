"""What can be wrong with a journal's file, in words."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gavel.errors import GavelError, InputError
from gavel.protocol.wire import WireError

KEPT = "It has been left as it is."


class Mismatch(InputError):
    """A sound journal that cannot be resumed without a person's word. `causes` say why."""

    def __init__(self, path: Path, causes: list[str]) -> None:
        super().__init__("\n  ".join([f"the journal {path} was not resumed. {KEPT}", *causes]))
        self.causes = causes

    def with_cures(self, *cures: str) -> InputError:
        return InputError("\n  ".join([f"{self}\nTo go on:", *cures]))


def in_use(path: Path) -> GavelError:
    return GavelError(f"the journal {path} is in use by another process. Is an auctioneer running?")


@contextmanager
def explained(path: Path, verb: str = "write") -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        if "locked" in str(error):
            raise in_use(path) from error
        if "no such" in str(error):  # A table or a column.
            raise _damaged(path, error) from error
        advice = (
            " Is the disk full, or read-only? What was acknowledged is in it: mend that, and start"
            " again with the same journal."
        )
        message = f"cannot {verb} the journal {path}: {error}.{advice * (verb == 'write')}"
        raise GavelError(message) from error
    except (sqlite3.DatabaseError, zlib.error, WireError, IndexError, UnicodeDecodeError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"the journal {path} is damaged, or is no journal: {error}. {KEPT} Restore a copy, or "
        "name another file to start afresh."
    )
