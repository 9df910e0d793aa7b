"""One computer of a virtual fleet: its roles, their timers, and what survives a crash."""

import math
from collections.abc import Callable

from gavel.protocol.clock import Now
from gavel.protocol.commands import Store
from gavel.protocol.ledger import Ledger
from gavel.protocol.role import Role
from gavel.simulation.clock import VirtualClock


class Machine:
    """Hands its roles' outputs to `dispatch`. Both of their clocks are the virtual one."""

    def __init__(
        self, name: str, clock: VirtualClock, dispatch: Callable[["Machine", object], None]
    ) -> None:
        self.name, self._clock, self._dispatch = name, clock, dispatch
        self.roles: dict[str, Role] = {}
        self.journal = Ledger()
        self.outages = 0  # Faults that keep it down.
        self._promised = 0
        self._timers: dict[str, float] = {}
        self.freezes = 0
        self._backlog: list[tuple[str, object]] = []

    @property
    def stored(self) -> Store | None:
        return Store(self._promised, self.journal.whole()) if self._promised else None

    def store(self, store: Store) -> None:
        self._promised = store.promised
        if store.changes is not None:
            self.journal.apply(store.changes)

    def start(self, roles: dict[str, Role]) -> None:
        self.roles = roles
        for name in roles:
            self._clock.at(self._clock.time, self.deliver, name, None)

    def crash(self) -> None:
        self.roles, self._timers, self._backlog = {}, {}, []

    def freeze(self) -> None:
        self.freezes += 1

    def thaw(self) -> None:
        self.freezes -= 1
        backlog, self._backlog = self._backlog, []
        for name, message in backlog:
            self.deliver(name, message)

    def deliver(self, name: str, message: object) -> None:
        """Give a role a message, or for None a tick."""
        role = self.roles.get(name)
        if role is None:
            return
        if self.freezes:
            self._backlog.append((name, message))
            return
        now = Now(self._clock.time, self._clock.time)
        for output in role.tick(now) if message is None else role.handle(message, now):
            self._dispatch(self, output)
        wakeup = min(role.wakeup)
        if wakeup < self._timers.get(name, math.inf):
            self._timers[name] = wakeup
            self._clock.at(wakeup, self._ring, name, role, wakeup)

    def _ring(self, name: str, role: Role, time: float) -> None:
        if self.roles.get(name) is not role or self._timers.get(name) != time:
            return
        wakeup = min(role.wakeup)
        if wakeup > self._clock.time:  # It has been put off meanwhile.
            self._timers[name] = wakeup
            self._clock.at(wakeup, self._ring, name, role, wakeup)
        else:
            del self._timers[name]
            self.deliver(name, None)
