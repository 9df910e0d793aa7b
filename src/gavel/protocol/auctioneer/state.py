"""What the auctioneer knows of its fleet: who holds which task, and what each task waits for."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypeVar, cast

from gavel.mission.model import Task
from gavel.mission.ties import PUNCTUALITY, Ties, allowed_gap
from gavel.planning.links import inherited_priorities
from gavel.protocol.auctioneer.endurance import charge_lasts
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.obstructions import Obstructions
from gavel.protocol.clock import Now
from gavel.protocol.eligibility import suits, working_share
from gavel.protocol.ledger import Ledger
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import ENDED, Cause, Obstruction, TaskState
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Unplaced:
    """An open task that no robot holds. `previous` is the robot that last did."""

    since: float
    previous: str = ""
    cause: str = ""
    no_bid: str = ""  # Why the last auction found it no robot.
    auctions: int = 0
    unanswered: int = 0  # Those of its auctions that some robot missed.
    offer_again_at: float = math.inf
    offered_when_idle: bool = False
    displaced: frozenset[str] = frozenset()  # The robots and tasks that have made way for it.
    returned: frozenset[str] = frozenset()  # The robots that have come back to work meanwhile.


class Kept(Enum):
    """How a new auctioneer comes by a piece of state. A test holds each to its word."""

    JOURNALLED = "It is in the ledger."
    DERIVED = "It follows from the ledger. Times in it count from the takeover."
    RELEARNED = "The robots' heartbeats tell it, and an auction what is left."
    GIVEN = "The driver gives it."
    PASSING = "It only prompts or counts, and starts anew."


def _closure(first: str, neighbours: Callable[[str], Iterable[str]]) -> list[str]:
    found, seen = [first], {first}
    for name in found:
        for other in neighbours(name):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def _kept(how: Kept, **options: Any) -> Any:
    return field(metadata={"kept": how}, **options)


@dataclass(kw_only=True)
class FleetState:
    """The auctioneer's parts ask it questions, and put what they have to say in `outbox`.

    The tasks are read-only here: `TaskLifecycle` changes them. `Presence` keeps `members`.
    """

    site: Site = _kept(Kept.GIVEN)  # `ClosedRoutes` tells it what is closed.
    settings: Settings = _kept(Kept.GIVEN)
    epoch: int = _kept(Kept.GIVEN)
    now: Now = _kept(Kept.GIVEN)

    ledger: Ledger = _kept(Kept.JOURNALLED)
    obstructions: Obstructions = _kept(Kept.JOURNALLED)

    # All that have not ended, but for those that come `later`. Each has what is left of its window
    # once the tasks that it is tied to have begun.
    live: Mapping[str, Task] = _kept(Kept.DERIVED)
    later: Mapping[str, float] = _kept(Kept.DERIVED)  # When the fleet is to hear of each.
    held_for: Mapping[str, Sequence[str]] = _kept(Kept.DERIVED)  # Those of them that need a task.
    # Those of them that only wait for the robots to get through their queues. A new auctioneer
    # has them live, until it has shelved them again.
    backlog: Set[str] = _kept(Kept.PASSING)
    series: Mapping[str, Task] = _kept(Kept.DERIVED)  # What each makes its occurrences from.
    charges: Mapping[str, str] = _kept(Kept.DERIVED)  # Each robot's live charge, if it has one.
    children: Mapping[str, Sequence[str]] = _kept(Kept.DERIVED)  # The live tasks after each task.
    partners: Mapping[str, Sequence[str]] = _kept(Kept.DERIVED)  # By `same_robot_as`, both ways.
    tied: Mapping[str, Sequence[str]] = _kept(Kept.DERIVED)  # In time, both ways.
    picked_up: Collection[str] = _kept(Kept.DERIVED)  # Live deliveries whose pickups have begun.
    in_doubt: Mapping[str, float] = _kept(Kept.DERIVED)  # Since when.
    ended: Sequence[str] = _kept(Kept.DERIVED)
    stranded: Mapping[str, str] = _kept(Kept.DERIVED)  # The robot with each ended delivery's load.

    members: dict[str, Member] = _kept(Kept.RELEARNED, default_factory=dict)
    holder: Mapping[str, str] = _kept(Kept.RELEARNED)  # The robot of each queued or running task.
    unplaced: Mapping[str, Unplaced] = _kept(Kept.RELEARNED)
    unsold: Set[str] = _kept(Kept.PASSING)  # The unplaced ones that an auction found no robot for.

    outbox: list[object] = _kept(Kept.PASSING, default_factory=list)
    dropped: int = _kept(Kept.PASSING, default=0)
    turn: int = _kept(Kept.PASSING, default=0)  # Counts the messages and ticks.
    # `TaskBoard` counts all its edits; those but a queue's next task starting or ending; and the
    # occasions on which a better plan may have come within reach.
    edits: int = _kept(Kept.PASSING, default=0)
    rearrangements: int = _kept(Kept.PASSING, default=0)
    openings: int = _kept(Kept.PASSING, default=0)
    _shared: dict[str, tuple[object, Any]] = _kept(Kept.PASSING, default_factory=dict)

    def shared(self, name: str, make: Callable[[], _Value], *, is_timed: bool = False) -> _Value:
        """What `make` works out, kept until the next edit, or if it `is_timed` the next turn."""
        stamp, kept = (self.edits, is_timed and self.turn), self._shared.get(name)
        if kept is None or kept[0] != stamp:
            kept = self._shared[name] = stamp, make()
        return cast(_Value, kept[1])

    @property
    def has_work_to_come(self) -> bool:
        """Whether any task is held for later, or any series has more to make."""
        return bool(self.later or self.series)

    def state(self, name: str) -> TaskState:
        return self.ledger.tasks[name].state

    def counting_on_room_of(self, name: str) -> list[str]:
        """If the task's load is on board: that robot's queued deliveries, which may not fit now."""
        member = self.members.get(self.load_holder(self.live[name]) or "")
        return [other for other in member.order if self.live[other].pickup] if member else []

    def group(self, name: str) -> list[str]:
        """The task and all that must go to the same robot."""
        group = [name]
        for mate in group:
            for other in self.partners.get(mate, ()):
                if other not in group and other in self.ledger.tasks:
                    group.append(other)
        return group

    def tied_set(self, name: str) -> list[str]:
        """The task and all that a chain of ties joins to it, whatever their state."""
        return _closure(name, lambda each: self.tied.get(each, ()))

    def open_ties(self, name: str) -> list[str]:
        """The open tasks that the task is tied to, or that are tied to it."""
        return [other for other in self.tied.get(name, ()) if self.state(other) is TaskState.OPEN]

    def crew(self, name: str) -> list[str]:
        """The task and all that start at the same moment, whatever their state."""
        records = self.ledger.tasks

        def mates(one: str) -> Iterable[str]:
            for other in self.tied.get(one, ()):
                if (
                    other == records[one].task.together_with
                    or one == records[other].task.together_with
                ):
                    yield other

        return _closure(name, mates)

    @property
    def ties(self) -> Ties:
        """Those among the live tasks."""
        live = self.live
        return self.shared("ties", lambda: Ties.among({n: live[n] for n in self.tied if n in live}))

    def is_called_back(self, name: str) -> bool:
        """Whether a running task is being stopped, to start again with one that it is tied to."""
        record = self.ledger.tasks[name]
        return record.state is TaskState.RUNNING and record.code is Code.INTERRUPTED

    def is_broken_off(self, name: str) -> bool:
        """Whether the task has had a permit, and may yet have to start again."""
        return self.state(name) is TaskState.IN_DOUBT or self.is_called_back(name)

    def tie_window(self, task: Task) -> tuple[float, float]:
        """From when to when the tasks that have begun let one start that is tied to them.

        A start that was broken off binds no task that is still to get a permit.
        """
        opens, closes = -math.inf, math.inf
        crew, own = self.crew(task.id)[1:], self.ledger.tasks.get(task.id)
        has_permit = own is not None and bool(own.robot)
        for name in dict.fromkeys((*task.tied_to, *self.tied.get(task.id, ()), *crew)):
            record = self.ledger.find_task(name)
            if record is None or record.state is TaskState.OPEN or math.isnan(record.start):
                continue
            if record.state not in ENDED and not has_permit and self.is_broken_off(name):
                continue
            if name in crew:
                closes = min(closes, record.start + PUNCTUALITY)
            elif name not in task.tied_to:  # It is being repeated, and its second has begun.
                closes = min(closes, record.start - record.task.min_gap)
            elif name == task.starts_with or record.state is TaskState.SUCCEEDED:
                moment = record.start if name == task.starts_with else record.finish
                opens = max(opens, moment + task.min_gap)
                closes = min(closes, moment + allowed_gap(task))
        return opens, closes

    def order_of(self, name: str) -> list[str]:
        """The task, and those that it is linked to as a pickup or a delivery, held ones too."""
        records, order = self.ledger.tasks, [name]
        for mate in order:
            pickup = records[mate].task.pickup
            linked = (*self.deliveries(mate), *([pickup] if pickup in records else ()))
            order += [other for other in linked if other and other not in order]
        return order

    def deliveries(self, name: str) -> list[str]:
        """The tasks that deliver the load of this one, whatever their state."""
        records = self.ledger.tasks
        others = dict.fromkeys((*self.partners.get(name, ()), *self.held_for.get(name, ())))
        return [each for each in others if each in records and records[each].task.pickup == name]

    def open_group(self, name: str) -> list[str]:
        return [mate for mate in self.group(name) if self.state(mate) is TaskState.OPEN]

    def owner(self, name: str) -> str | None:
        """The robot that has begun a partner of the task, and so alone may do it."""
        for mate in self.group(name)[1:]:
            record = self.ledger.tasks[mate]
            if record.robot and record.state is not TaskState.OPEN:
                return record.robot
        return None

    def load_holder(self, task: Task) -> str | None:
        """The robot that has this delivery's load on board, or may have."""
        pickup = self.ledger.tasks.get(task.pickup or "")
        begun = (TaskState.RUNNING, TaskState.IN_DOUBT, TaskState.SUCCEEDED)
        return pickup.robot or None if pickup and pickup.state in begun else None

    def carrying(self) -> dict[str, dict[str, int]]:
        """The sizes of the loads on each robot, by their deliveries, other than one being made."""
        return self.shared("carrying", self._carrying)

    def _carrying(self) -> dict[str, dict[str, int]]:
        loads: dict[str, dict[str, int]] = {}
        for name, carrier in self.stranded.items():
            loads.setdefault(carrier, {})[name] = self.load_of(name)
        for name in sorted(self.picked_up, key=lambda name: self.ledger.tasks[name].number):
            robot = self.load_holder(self.live[name])
            if robot and self.state(name) is not TaskState.RUNNING:
                loads.setdefault(robot, {})[name] = self.load_of(name)
        return loads

    def load_of(self, name: str) -> int:
        """The size of the load that a task delivers, or 0 if it is no delivery."""
        pickup = self.ledger.tasks.get(self.ledger.tasks[name].task.pickup or "")
        return pickup.task.load if pickup else 0

    def may_take(self, member: Member, name: str) -> bool:
        """Whether the robot may be given the task. One that is leaving still makes deliveries."""
        owner = self.owner(name)
        return (
            member.present
            and (not member.unfit or owner == member.id)
            and owner in (None, member.id)
            and suits(member.robot, member.router, self.live[name])
            and not self.is_barred(member.id, name)
            and self.battery_allows(member, self.live[name])
            and self.has_charge_for(member, name)
        )

    def runs_down(self, member: Member) -> bool:
        """Whether the robot's battery is known to drain, with no charger to go to."""
        return not self.site.chargers and member.battery_life < math.inf

    def has_charge_for(
        self, member: Member, name: str, releases: Callable[[], Mapping[str, float]] = dict
    ) -> bool:
        """Without chargers, whether the robot could start the task next and finish all it owes.

        That is the task's whole order, and the loads on board. `releases` gives the times at which
        other tasks let those start. A low robot judges for itself whether to deliver a load.
        """
        if not self.runs_down(member):
            return True
        loads = self.carrying().get(member.id, {})
        if name in loads and member.unfit:
            return True
        work = self._owed(member, name, () if name in loads else loads)
        names = {task.id for task in work}
        laden = work if loads and name not in loads else work[1:]  # Waited for with a load.
        others = (other for task in laden for other in (*task.follows, *self.tied.get(task.id, ())))
        known = releases() if any(n in self.live and n not in names for n in others) else {}
        opens = {task.id: known.get(task.id, task.earliest_start) for task in laden}
        return charge_lasts(member, work, opens, self.now.ros)

    def _owed(self, member: Member, name: str, loads: Iterable[str]) -> list[Task]:
        """The open tasks of the task's order, and then these deliveries; or as they are queued."""
        while (pickup := self.live[name].pickup or "") in self.live:
            if self.state(pickup) is not TaskState.OPEN:
                break
            name = pickup
        rest = (other for each in (name, *loads) for other in self.order_of(each))
        owed = [other for other in rest if self.state(other) is TaskState.OPEN]
        queued = [other for other in member.order if other in owed]
        names = dict.fromkeys((name, *queued, *owed) if name in queued else (name, *owed))
        return [self.live.get(each) or self.ledger.tasks[each].task for each in names]

    def battery_allows(self, member: Member, task: Task) -> bool:
        """Whether a full battery would last from a charger, through the task and back."""
        if member.robot.battery is None or not self.site.chargers or task.charger:
            return True
        chargers = self.site.chargers_of(member.robot).values()
        there = min(member.travel_time(at, task.at) for at in chargers)
        back = min(member.travel_time(task.at, at) for at in chargers)
        usable = working_share(self.settings.battery_low) * member.battery_life
        return there == math.inf or there + task.duration + back <= usable

    @property
    def is_at_work(self) -> bool:
        """Whether any robot holds a task, or is leaving a charger for one."""
        charges = (self.ledger.tasks[n] for n in self.charges.values() if n in self.holder)
        return len(self.holder) > sum(not record.cancel_requested for record in charges)

    def fixed(self, member: Member) -> int:
        """How many tasks at the head of the robot's queue end with a charge, and so must stay."""
        charge = self.charges.get(member.id)
        return member.order.index(charge) + 1 if charge in member.order else 0

    def is_barred(self, robot: str, name: str) -> bool:
        return self.obstructions.keep_away(robot, name, self.now.ros)

    def closed_way(self, name: str) -> Obstruction | None:
        """What has kept every robot from the task, now or earlier."""
        return self.obstructions.find(Cause.CLOSED_WAY, name)

    @property
    def has_closures(self) -> bool:
        """Whether a zone, a door or a lift is closed for a time, or may be going to be."""
        return self.site.has_timetables or self.obstructions.has_closures

    def is_closed(self, name: str) -> bool:
        return self.obstructions.keep_away("", name, self.now.ros)

    def stranded_on(self, robot: str) -> list[str]:
        """The pickups whose loads the robot cannot deliver any more."""
        deliveries = (name for name, carrier in self.stranded.items() if carrier == robot)
        return [self.ledger.tasks[name].task.pickup or name for name in deliveries]

    def dependents(self, names: Iterable[str]) -> dict[str, str]:
        """Open tasks that cannot be placed without `names`, each with the one that it needs."""
        found: dict[str, str] = {}
        frontier = [(name, name) for name in names]
        seen = {name for name, _ in frontier}
        for name, root in frontier:
            mates = self.group(name)[1:] if self.state(name) is TaskState.OPEN else ()
            ties = (other for other in self.tied.get(name, ()) if other in self.live)
            for other in (*self.children.get(name, ()), *mates, *ties):
                if other not in seen and self.state(other) is TaskState.OPEN:
                    seen.add(other)
                    found[other] = root
                    frontier.append((other, root))
        return found

    def held_up(self) -> dict[str, str]:
        """Tasks that wait for one that has no robot or is in doubt, each with that one."""
        return self.shared(
            "held up", lambda: self.dependents([*sorted(self.unsold), *self.out_of_reach()])
        )

    def out_of_reach(self) -> list[str]:
        """Tasks that others may need, and are not for sale: broken off, or tied and to come."""
        tied = (name for name in self.tied if name in self.later or self.is_called_back(name))
        return [*self.in_doubt, *tied]

    def offerable(self) -> list[str]:
        """Unplaced tasks that are due for an auction, in order of arrival."""
        is_none_due = len(self.unplaced) == len(self.unsold)
        return [] if is_none_due else self.shared("offerable", self._offerable)

    def _offerable(self) -> list[str]:
        held_up = self.held_up()
        names = [name for name in self.unplaced if name not in self.unsold and name not in held_up]
        names = [name for name in names if not self.live[name].charger]
        return sorted(names, key=lambda name: self.ledger.tasks[name].number)

    def priorities(self) -> dict[str, int]:
        """Each live task's priority, raised to that of any task that needs it."""
        return dict(zip(self.live, inherited_priorities(list(self.live.values())), strict=True))

    @property
    def widest_body(self) -> float:
        """The largest diameter of any robot, in metres."""
        return 2 * max((member.robot.radius for member in self.members.values()), default=0.0)

    @property
    def has_alarm(self) -> bool:
        return bool(self.ledger.header.alarm)

    @property
    def patience(self) -> float:
        """Seconds after which a wait with no deadline fails its task. In an alarm, none does."""
        if self.has_alarm:
            return math.inf
        standing = self.ledger.header.standing
        return self.settings.standing_patience if standing else self.settings.patience

    def machine_skew(self, member: Member) -> float:
        """Seconds that a robot's machine is ahead: of the fleet, or of this one if nearer."""
        return min(member.machine_skew(0.0), member.machine_skew(self.now.drift), key=abs)

    def when(self, time: float) -> str:
        """A ROS time in words: a time of day, or seconds from the mission's start."""
        seconds, clock = time - self.ledger.header.origin, self.ledger.header.clock
        return clock.show(seconds) if clock else f"{round(seconds, 1):.10g} s"

    def tell(
        self,
        kind: EventKind,
        text: str,
        task: str = "",
        robot: str = "",
        previous: str = "",
        why: Reason = Reason(),
    ) -> None:
        event = Event(self.now.ros, kind, text, task, robot, previous, 0.0, None, *why)
        self.outbox.append(event)
