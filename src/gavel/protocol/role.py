"""What a driver needs of a role."""

from typing import Any, Protocol

from gavel.protocol.clock import Now


class Role(Protocol):
    """It answers with messages and commands, and wants a tick once either clock is at `wakeup`."""

    @property
    def wakeup(self) -> Now: ...

    def handle(self, message: Any, now: Now) -> list[Any]: ...

    def tick(self, now: Now) -> list[Any]: ...
