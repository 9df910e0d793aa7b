"""One computer of a virtual fleet: its roles, their timers, and what survives a crash."""

import math
from collections.abc import Callable

from gavel.protocol.clock import FleetClock, MoveClock, Now, TimeCheck, correction
from gavel.protocol.commands import Store
from gavel.protocol.ledger import Ledger
from gavel.protocol.records import ENDED, RequestRecord, TaskRecord
from gavel.protocol.role import Role
from gavel.simulation.clock import VirtualClock


class MemoryArchive:
    """Every ended task and every request that a machine has stored."""

    def __init__(self) -> None:
        self.tasks: dict[str, TaskRecord] = {}
        self.requests: dict[str, RequestRecord] = {}

    def task(self, name: str) -> TaskRecord | None:
        return self.tasks.get(name)

    def request(self, key: str) -> RequestRecord | None:
        return self.requests.get(key)


class Machine:
    """Hands its roles' outputs to `dispatch`.

    Their steady clock is the virtual one, and the machine's own is `wrong_by` seconds ahead of it.
    """

    def __init__(
        self, name: str, clock: VirtualClock, dispatch: Callable[["Machine", object], None]
    ) -> None:
        self.name, self._clock, self._dispatch = name, clock, dispatch
        self.roles: dict[str, Role] = {}
        self.journal = Ledger()
        self.archive = MemoryArchive()
        self.wrong_by = 0.0
        self._time = FleetClock()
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
        if (changes := store.changes) is not None:
            tasks, requests = self.journal.tasks, self.journal.requests
            ended = (tasks[name] for name in changes.forgotten if name in tasks)
            self.archive.tasks |= {each.task.id: each for each in ended if each.state in ENDED}
            self.archive.requests |= {
                k: requests[k] for k in changes.forgotten_keys if k in requests
            }
            self.journal.apply(changes)

    def now(self) -> Now:
        time = self._clock.time
        ros, drift = self._time.read(time + self.wrong_by, time)
        return Now(ros, time, drift)

    def check_time(self, check: TimeCheck, tolerance: float) -> None:
        if (
            self.roles
            and not self.freezes
            and (seconds := correction(check, self.now(), tolerance))
        ):
            self._move_clock(seconds)

    def _move_clock(self, seconds: float) -> None:
        self._time.move(seconds)
        for name in self.roles:
            self._clock.at(self._clock.time, self.deliver, name, MoveClock(seconds))

    def start(self, roles: dict[str, Role]) -> None:
        self.roles, self._time = roles, FleetClock()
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
        now = self.now()
        for output in role.tick(now) if message is None else role.handle(message, now):
            if isinstance(output, MoveClock):
                self._move_clock(output.seconds)
            else:
                self._dispatch(self, output)
        wakeup = self._wakeup(role, now)
        if wakeup < self._timers.get(name, math.inf):
            self._timers[name] = wakeup
            self._clock.at(wakeup, self._ring, name, role, wakeup)

    def _wakeup(self, role: Role, now: Now) -> float:
        """On the virtual clock. With a wrong ROS time, rounding must not make it early."""
        ros, steady, _ = role.wakeup
        is_right = now.ros == now.steady
        return min(ros if is_right else ros - now.ros + now.steady + 1e-9, steady)

    def _ring(self, name: str, role: Role, time: float) -> None:
        if self.roles.get(name) is not role or self._timers.get(name) != time:
            return
        wakeup = self._wakeup(role, self.now())
        if wakeup > self._clock.time:  # It has been put off meanwhile.
            self._timers[name] = wakeup
            self._clock.at(wakeup, self._ring, name, role, wakeup)
        else:
            del self._timers[name]
            self.deliver(name, None)
