"""What a fleet's keys were made with, which holds for all that are made beside them later."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path

from gavel.atomic import write_atomically
from gavel_ros.security.keystore import AUTHORITY, damaged

_FILE = Path(AUTHORITY, "choices.json")


@dataclasses.dataclass(frozen=True)
class Choices:
    """`robots` are those that the mission lacks, and `shared` the names of `--allow`."""

    open_nav2: bool = False
    failover: bool = True
    robots: Sequence[str] = ()
    shared: Sequence[str] = ()
    version: int = 1  # Of the file.

    @classmethod
    def read(cls, folder: Path) -> "Choices":
        """The defaults, if the folder has no keys yet."""
        if not (file := folder / _FILE).exists():
            return cls()
        try:
            return cls(**json.loads(file.read_bytes()))
        except (TypeError, ValueError):
            raise damaged(file) from None

    def write(self, folder: Path) -> None:
        write_atomically(folder / _FILE, json.dumps(dataclasses.asdict(self)).encode())

    def updated(
        self,
        *,
        open_nav2: bool | None,
        failover: bool | None,
        robots: Sequence[str],
        shared: Sequence[str],
    ) -> "Choices":
        """A switch that is None stays as it is, and the lists grow."""
        return Choices(
            self.open_nav2 if open_nav2 is None else open_nav2,
            self.failover if failover is None else failover,
            tuple(dict.fromkeys([*self.robots, *robots])),
            tuple(dict.fromkeys([*self.shared, *shared])),
        )
