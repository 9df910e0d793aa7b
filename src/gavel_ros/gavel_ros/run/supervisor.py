"""Starts a run's processes, does to them what the faults file says, and sees the run end."""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from gavel.errors import GavelError, InputError
from gavel.mission.faults import AUCTIONEER, Fault, FaultKind
from gavel.protocol.messages import Ending, Outcome, RobotState
from gavel.protocol.records import ENDED, Header, RobotMode, TaskRecord, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus
from gavel.protocol.result import NO_AUCTIONEER, RunResult
from gavel.protocol.settings import Settings
from gavel_ros import processes
from gavel_ros.observer import Observation, Observer
from gavel_ros.processes import Child
from gavel_ros.run.deployment import Children, Deployment
from gavel_ros.run.earlier_work import EarlierWork

_AUCTIONEER_STOPPED = "the auctioneer stopped"
_INTERRUPTED = "the run was interrupted"
_RESTARTS = 3
_DOWN = (FaultKind.DIE, FaultKind.RESTART, FaultKind.KILL_AUCTIONEER)
_CUT_OFF = (FaultKind.FREEZE, FaultKind.DISCONNECT, FaultKind.PARTITION, FaultKind.LOSE_MESSAGES)
# Steady seconds.
_ROUND = 0.01
_ABSENCE = 2.0
_START_PER_ROBOT = 2.0
_CLOCK_SILENCE = 30.0
_HOMEWARD = 600.0
_AT_REST = 20.0


class Finish(NamedTuple):
    """`cut_short` says why the mission did not finish, and `error` what failed, if anything did."""

    result: RunResult
    cut_short: str = ""
    error: GavelError | None = None
    status: FleetStatus | None = None  # That of `result`, if the mission started.

    @property
    def was_interrupted(self) -> bool:
        return self.cut_short == _INTERRUPTED


class Supervisor:
    """`say` is told, in a sentence, what happens to the processes."""

    def __init__(
        self,
        deployment: Deployment,
        settings: Settings,
        children: Children,
        observer: Observer,
        say: Callable[[str], None],
    ) -> None:
        self._deployment, self._settings, self._children = deployment, settings, children
        self._observer, self._say = observer, say
        self._all = [*children.servers, *children.machines.values()]
        self._awaited = {*children.machines.values(), *filter(None, [children.simulator])}
        self._restarts: Counter[Child] = Counter()
        self._begun: set[Fault] = set()
        self._failures: dict[Child, GavelError] = {}
        self._successes: dict[str, tuple[str, Outcome]] = {}
        self._states: dict[str, tuple[RobotState, float]] = {}
        self._hope_at = self._round_at = time.monotonic()
        self._base_gone_at = math.inf
        self._moved_at = time.monotonic()
        self._clock = (0.0, time.monotonic())
        self._earlier_work = EarlierWork()
        observer.listeners += [self._note_robot, self._note_status]

    def run(self, is_interrupted: Callable[[], bool]) -> Finish:
        """No process is left when this returns, or raises because the fleet could not start."""
        try:
            for child in self._all:
                self._start(child)
            while not self._is_finished():
                if is_interrupted():
                    return self._finish(_INTERRUPTED)
                self._observer.wait_for(self._is_finished, _ROUND)
                self._forgive_own_absence()
                self._start_added_robots()
                self._apply_faults()
                self._attend_to_exits()
                self._await_nodes()
                self._watch_clock()
                if self._lacks_auctioneer_for_good():
                    base = self._children.machines[AUCTIONEER]
                    # Only a simulation cannot be resumed, so that its open tasks are lost.
                    ending = NO_AUCTIONEER if self._deployment.is_simulated else _AUCTIONEER_STOPPED
                    return self._finish(ending, self._failures.get(base))
            self._see_robots_home(is_interrupted)
            return self._finish("")
        except GavelError as error:
            if not self._has_started:
                raise
            return self._finish("the run broke off", error)
        finally:
            processes.stop(
                self._children.machines.values()
            )  # First, so that they can cancel goals.
            processes.stop(self._children.servers)

    @property
    def _mission_time(self) -> float:
        """NaN until the mission starts."""
        status = self._observer.status
        return self._observer.time - status.header.origin if status else math.nan

    @property
    def _has_started(self) -> bool:
        return not math.isnan(self._mission_time)

    def _is_finished(self) -> bool:
        return self._observer.status is not None and self._observer.status.header.finished

    def _see_robots_home(self, is_interrupted: Callable[[], bool]) -> None:
        """Stopping the nodes cancels Nav2's goals, which would strand real robots on their way."""
        if self._deployment.is_simulated or not self._homeward():
            return
        self._say(f"Waiting for {', '.join(self._homeward())} to get home. Ctrl-C stops them.")
        self._observer.wait_for(lambda: is_interrupted() or not self._homeward(), _HOMEWARD)

    def _homeward(self) -> list[str]:
        """The robots that are away from home, and neither stuck nor silent, while any moves."""
        if time.monotonic() > self._moved_at + _AT_REST:  # A home may be taken, or a robot paused.
            return []
        return [
            id
            for id, (state, heard_at) in self._states.items()
            if state.robot.home is not None
            and state.progress.pose.distance_to(state.robot.home) > self._settings.arrival_tolerance
            and state.progress.stalled_for < self._settings.grace + self._settings.stall_time
            and time.monotonic() < heard_at + self._settings.lease
        ]

    def _start(self, child: Child) -> None:
        try:
            child.start()
        except OSError as error:
            raise InputError(f"cannot start {child.name}: {error}.") from error

    def _start_added_robots(self) -> None:
        """Those that an operator has added, in this run or in the one that it resumes."""
        for each in self._observer.status.robots if self._observer.status else ():
            record, machines = each.record, self._children.machines
            is_wanted = record.added and record.mode is not RobotMode.REMOVED and not each.present
            if is_wanted and record.description and record.robot not in machines:
                for child in self._children.add_robot(record.description):
                    self._all.append(child)
                    self._start(child)

    def _faults_on(self, machine: str) -> list[Fault]:
        faults = self._deployment.faults.faults
        return [fault for fault in faults if (fault.robot or AUCTIONEER) == machine]

    def _apply_faults(self) -> None:
        now = self._mission_time
        for machine, child in self._children.machines.items():
            if child in self._failures:
                continue
            # A fault that began and ended between two rounds still happens.
            faults = [fault for fault in self._faults_on(machine) if fault.time <= now]
            kinds = {f.kind for f in faults if now < f.end or f not in self._begun}
            self._begun.update(faults)
            is_down, is_frozen = not kinds.isdisjoint(_DOWN), FaultKind.FREEZE in kinds
            if is_down and child.is_started:
                child.kill()
                self._awaited.discard(child)
                self._say(f"Fault at {now:.0f} s: {child.name} is killed.")
            elif not is_down and not child.is_started:
                self._start(child)
                self._say(f"Fault over at {now:.0f} s: {child.name} starts again.")
            elif not is_down and is_frozen != child.is_frozen:
                child.freeze(is_frozen)
                state = "is frozen" if is_frozen else "thaws"
                self._say(
                    f"Fault {'' if is_frozen else 'over '}at {now:.0f} s: {child.name} {state}."
                )

    def _attend_to_exits(self) -> None:
        """A node that crashes in mid-run is started again, unless it said what is wrong."""
        for child in self._all:
            status = child.exit_status
            if status is None:
                continue
            when = "" if self._has_started else " at start"
            kind = InputError if status == 2 else GavelError
            error = kind(f"{child.name} stopped{when}: {child.last_words()}")
            if not self._has_started or child is self._children.simulator:
                raise error
            child.kill()
            self._restarts[child] += 1
            if status == 2 or self._restarts[child] > _RESTARTS:
                self._failures[child] = error
                self._say(f"{error} It stays down.")
            else:
                self._start(child)
                self._say(f"{error} It starts again.")

    def _await_nodes(self) -> None:
        """DDS now and then fails to introduce a process. One more start usually mends that."""
        if not self._awaited:
            return
        nodes = set(self._observer.get_node_names_and_namespaces())
        for machine, child in self._children.machines.items():
            if (
                (AUCTIONEER, "/gavel") if machine == AUCTIONEER else ("bidder", f"/{machine}")
            ) in nodes:
                self._awaited.discard(child)
        if self._children.simulator and self._observer.time > 0:
            self._awaited.discard(self._children.simulator)
        robots = len(self._deployment.mission.robots)
        patience = self._settings.discovery_timeout / 3 + _START_PER_ROBOT * robots
        for child in [child for child in self._all if child in self._awaited]:
            if child.is_started and time.monotonic() > child.started_at + patience:
                if self._restarts[child]:
                    raise GavelError(
                        f"{child.name} did not appear on ROS 2 within {patience:.0f} s, twice. Is "
                        "the machine overloaded, or does a firewall block DDS on localhost?"
                    )
                self._restarts[child] += 1
                child.kill()
                self._start(child)

    def _watch_clock(self) -> None:
        now, steady = self._observer.time, time.monotonic()
        if now != self._clock[0] or self._awaited:
            self._clock = (now, steady)
        elif self._children.simulator and steady - self._clock[1] > _CLOCK_SILENCE:
            raise GavelError(f"the simulator's clock has stood still for {_CLOCK_SILENCE:.0f} s.")

    def _lacks_auctioneer_for_good(self) -> bool:
        """Whether there has been none for longer than an election takes, with no fault to end."""
        if not self._has_started:
            return False
        now, steady, settings = self._mission_time, time.monotonic(), self._settings
        base = self._children.machines[AUCTIONEER]
        is_base_gone = base in self._failures or any(
            fault.kind in _DOWN and fault.is_active(now) and fault.end == math.inf
            for fault in self._faults_on(AUCTIONEER)
        )
        if is_base_gone and not settings.failover:
            # Robots still get a heartbeat out, with what they have done.
            self._base_gone_at = min(self._base_gone_at, steady)
            return steady - self._base_gone_at > 2 * settings.heartbeat
        if any(
            fault.kind in (*_DOWN, *_CUT_OFF) and fault.time <= now < fault.end < math.inf
            for fault in self._deployment.faults.faults
        ):
            self._hope_at = steady
        started = (child.started_at + settings.discovery_timeout / 3 for child in self._all)
        last_hope = max(self._hope_at, self._observer.status_heard_at, *started)
        patience = settings.status_period + 5 * settings.takeover_after
        return steady - last_hope > patience + (0 if is_base_gone else settings.discovery_timeout)

    def _forgive_own_absence(self) -> None:
        """After Ctrl-Z, it is this process that has been silent."""
        steady = time.monotonic()
        if steady - self._round_at > _ABSENCE:
            self._hope_at, self._clock = steady, (math.nan, steady)
        self._round_at = steady

    def _note_status(self, observation: Observation) -> None:
        if isinstance(observation.value, FleetStatus) and self._observer.status:
            self._earlier_work.hear(self._observer.status)  # Not that of an ousted auctioneer.

    def _note_robot(self, observation: Observation) -> None:
        state = observation.value
        if not isinstance(state, RobotState):
            return
        last, progress = self._states.get(state.robot.id), state.progress
        has_moved = last is None or progress.pose.distance_to(last[0].progress.pose) > 0.01
        if has_moved or progress.task or progress.stalled_for:
            self._moved_at = time.monotonic()
        self._states[state.robot.id] = (state, time.monotonic())
        if state.progress.outcome.ending is Ending.SUCCEEDED:
            self._successes[state.progress.outcome.task] = (state.robot.id, state.progress.outcome)
            if len(self._successes) > self._settings.history:
                del self._successes[next(iter(self._successes))]

    def _finish(self, cut_short: str, error: GavelError | None = None) -> Finish:
        processes.stop(self._children.machines.values())  # The auctioneer leaves a last status.
        self._observer.finish()
        status = self._observer.status
        if status is None or not self._has_started:
            tasks = enumerate(self._deployment.mission.tasks)
            records = tuple(TaskStatus(TaskRecord(task, number, 0.0)) for number, task in tasks)
            status = FleetStatus(0.0, AUCTIONEER, Header(), True, records, ())
        status = dataclasses.replace(
            status, tasks=tuple(map(self._brought_up_to_date, status.tasks))
        )
        last = status if self._has_started else None
        result = self._earlier_work.added_to(RunResult.from_status(status, cut_short))
        return Finish(result, cut_short, error, last)

    def _brought_up_to_date(self, status: TaskStatus) -> TaskStatus:
        """What a robot finished after the last status is still done."""
        if status.record.state in ENDED or status.record.task.id not in self._successes:
            return status
        robot, outcome = self._successes[status.record.task.id]
        record = dataclasses.replace(
            status.record,
            state=TaskState.SUCCEEDED,
            robot=robot,
            start=outcome.start,
            finish=outcome.finish,
            reason="",
        )
        return TaskStatus(record, robot)
