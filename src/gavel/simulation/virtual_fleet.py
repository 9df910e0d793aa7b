"""A whole fleet on the virtual clock: the very roles that run on robots, and faults around them."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable

from gavel.mission.faults import AUCTIONEER, Fault, FaultKind, Faults
from gavel.mission.model import Action, Mission, Pose, Robot
from gavel.mission.series import split_id
from gavel.planning.bid_rules import GuardedRule, rules_by_robot
from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders
from gavel.planning.trading import default_iterations
from gavel.protocol import messages
from gavel.protocol.answers import Reply
from gavel.protocol.auctioneer.selling.search import run_search
from gavel.protocol.auctioneer.status import ledger_status
from gavel.protocol.clock import Now, TimeCheck
from gavel.protocol.commands import Search, Store
from gavel.protocol.devices import DoorRequest, LiftRequest
from gavel.protocol.failover.leadership import Leadership
from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import Request
from gavel.protocol.robot.bidder import Bidder
from gavel.protocol.robot.executor import Executor
from gavel.protocol.role import Role
from gavel.protocol.settings import Settings
from gavel.simulation.body import IDEAL, Imperfections
from gavel.simulation.clock import VirtualClock
from gavel.simulation.devices import SimulatedDevices
from gavel.simulation.hardware import Command, Hardware
from gavel.simulation.machine import Machine
from gavel.simulation.network_faults import NETWORK_FAULTS, FaultyNetwork
from gavel.travel.site import Site

OutputListener = Callable[[float, str, object], None]
"""Is told the time, the machine and the message or command, for all that any role puts out."""

_OUTAGES = frozenset({FaultKind.DIE, FaultKind.RESTART, FaultKind.KILL_AUCTIONEER})
SILENCING = _OUTAGES | NETWORK_FAULTS | {FaultKind.FREEZE}
_REQUEST_RESEND = 2.0  # Seconds after which an operator asks again.
_DEVICE_PERIOD = 1.0  # Seconds.
_LEADERLESS = 15  # Takeover times without an auctioneer, after the last fault, that end a run.


def with_failing_actions(mission: Mission, faults: Faults) -> Mission:
    """Give an action to each task that is to fail, since a mere wait cannot."""
    named = {fault.task for fault in faults.faults if fault.kind is FaultKind.FAIL_TASK}
    doomed = named | {split_id(name)[0] for name in named}
    tasks = tuple(
        dataclasses.replace(task, action=Action("wait"), repeatable=task.may_repeat)
        if task.id in doomed and task.action is None
        else task
        for task in mission.tasks
    )
    return dataclasses.replace(mission, tasks=tasks)


class VirtualFleet:
    """The mission starts at time 0. Messages take no time unless a fault says so.

    Doors and lifts are on the base station's side of the network.
    """

    def __init__(
        self,
        mission: Mission,
        site: Site,
        *,
        faults: Faults,
        options: PlanOptions,
        settings: Settings,
        seed: int = 0,
        standing: bool = False,
        opening: Orders | None = None,
        observer: OutputListener | None = None,
        feedback_period: float = 1.0,
        flaws: Imperfections = IDEAL,
    ) -> None:
        self._mission, self._site = with_failing_actions(mission, faults), site
        self._options, self._settings, self._faults = options, settings, faults
        self._standing, self._opening, self._observer = standing, opening, observer
        self.clock = VirtualClock()
        self.replies: dict[int, Reply] = {}
        self.final: FleetStatus | None = None
        self._network = FaultyNetwork(Faults(), seed)
        self._incarnations = itertools.count(1)
        self._robots = {robot.id: robot for robot in mission.robots}
        rules = rules_by_robot(options.bid_rule, mission.robots)
        self._rules = {id: GuardedRule(rule, self._robots[id]) for id, rule in rules.items()}
        self._make_hardware: Callable[[Robot], Hardware] = lambda robot: Hardware(
            robot, site, faults, seed, self.clock, feedback_period, flaws
        )
        self._hardware = {robot.id: self._make_hardware(robot) for robot in mission.robots}
        self.bodies = {name: hardware.body for name, hardware in self._hardware.items()}
        self.devices = SimulatedDevices(site.building, faults, self.bodies.values())
        self._devices_report_at = math.inf
        self._leaderships: dict[str, Leadership] = {}
        self._leaders: dict[str, None] = {}
        self.machines = {
            name: Machine(name, self.clock, self._dispatch) for name in (AUCTIONEER, *self._robots)
        }
        for machine in self.machines.values():
            self._boot(machine)
        while not self.machines[AUCTIONEER].journal.header.epoch:
            self.clock.step()
        self._network = FaultyNetwork(faults, seed)
        for fault in faults.faults:
            self.arrange(fault)
        if site.building.doors or site.building.lifts:
            self._report_devices()
        silencing = (fault for fault in faults.faults if fault.kind in SILENCING)
        times = (time for fault in silencing for time in (fault.time, fault.end))
        self._calm_from = max((time for time in times if time < math.inf), default=0.0)
        self._led_at = 0.0

    def pose(self, robot: str) -> Pose:
        """Where a robot truly is."""
        return self._hardware[robot].pose

    def request(self, time: float, request: Request) -> None:
        """Have an operator send this at `time`, and again until `replies` holds the answer."""
        request = dataclasses.replace(request, key=request.key or str(request.request))
        self.clock.at(time, self._ask, request)

    def jump_clock(self, time: float, machine: str, seconds: float) -> None:
        """Have a machine's clock set so many seconds ahead, at `time`."""

        def jump() -> None:
            self.machines[machine].wrong_by += seconds

        self.clock.at(time, jump)

    def run(self, until: float = math.inf) -> bool:
        """Run until that time, the mission's end or the loss of every auctioneer for good.

        Returns whether it could go on.
        """
        clock, limit = self.clock, _LEADERLESS * self._settings.takeover_after
        while self.final is None and clock.next_time <= until:
            for name in self._leaders:
                if not self.machines[name].freezes:
                    self._led_at = clock.time
            is_headless = clock.time > max(self._led_at, self._calm_from) + limit
            if is_headless or clock.next_time == math.inf:
                return False
            clock.step()
        return self.final is None and clock.next_time < math.inf

    def status(self) -> FleetStatus:
        """The mission's last status, or else the newest that any machine could give."""
        if self.final is not None:
            return self.final
        time = self.clock.time
        newest = max(self.machines.values(), key=lambda machine: machine.journal.version)
        leading = [
            name
            for name in self._leaders
            if self.machines[name].journal.version == newest.journal.version
        ]
        if leading:
            return self._leaderships[leading[0]].status(Now(time, time))
        return ledger_status(newest.journal, newest.name, time)

    def _boot(self, machine: Machine) -> None:
        name, site, settings = machine.name, self._site, self._settings
        roles: dict[str, Role] = {}
        if name == AUCTIONEER or settings.failover:
            roles["leadership"] = self._leaderships[name] = Leadership(
                name,
                site,
                settings,
                self._options,
                stored=machine.stored,
                mission=self._mission if name == AUCTIONEER else None,
                standing=self._standing,
                opening=self._opening,
                archive=machine.archive,
            )
        if name != AUCTIONEER:
            incarnation, robot = next(self._incarnations), self._robots[name]
            roles["bidder"] = Bidder(robot, site, settings, incarnation, self._rules.get(name))
            roles["executor"] = Executor(robot, site, settings, incarnation)
        if name in self._leaderships and self._leaderships[name].is_leader:
            self._leaders[name] = None
        machine.start(roles)
        if name != AUCTIONEER:
            self._hardware[name].connect(lambda report: self._post(machine, "executor", report))

    def _switch_on_added(self, status: FleetStatus) -> None:
        """A robot that an operator has added gets a body and a machine."""
        for record in (each.record for each in status.robots if each.record.added):
            if record.description and (name := record.robot) not in self.machines:
                self._robots[name] = record.description
                self._hardware[name] = self._make_hardware(record.description)
                self.bodies[name] = self._hardware[name].body
                self.machines[name] = Machine(name, self.clock, self._dispatch)
                self._boot(self.machines[name])

    def arrange(self, fault: Fault) -> None:
        """Stage a fault that takes a machine down, or freezes it."""
        machine = self.machines[fault.robot or AUCTIONEER]
        # A fault at time 0 comes just after the first allocation, as it would with real clocks.
        time = max(fault.time, 1e-9)
        if fault.kind in _OUTAGES:
            self.clock.at(time, self._crash, machine)
            if fault.kind is not FaultKind.DIE:
                self.clock.at(max(time, fault.end), self._recover, machine)
        elif fault.kind is FaultKind.FREEZE:
            self.clock.at(time, machine.freeze)
            self.clock.at(max(time, fault.end), machine.thaw)

    def _crash(self, machine: Machine) -> None:
        machine.outages += 1
        machine.crash()
        self._leaderships.pop(machine.name, None)
        self._leaders.pop(machine.name, None)

    def _recover(self, machine: Machine) -> None:
        machine.outages -= 1
        if not machine.outages:
            self._boot(machine)

    def _ask(self, request: Request) -> None:
        if request.request not in self.replies:
            for name in self._leaders:
                self._post(self.machines[name], "leadership", request)
            self.clock.at(self.clock.time + _REQUEST_RESEND, self._ask, request)

    def _report_devices(self, due: float | None = None) -> None:
        """Doors and lifts report each change, answer each request, and have a heartbeat."""
        clock = self.clock
        if due not in (None, self._devices_report_at):
            return
        for state in self.devices.states(clock.time):
            self._send(self.machines[AUCTIONEER], self._leaders, "leadership", state)
        period = max(self._settings.heartbeat, _DEVICE_PERIOD)
        due = min(self.devices.next_change, clock.time + period)
        if due != self._devices_report_at:
            self._devices_report_at = due
            clock.at(due, self._report_devices, due)

    def _ask_device(self, request: DoorRequest | LiftRequest) -> None:
        self.devices.handle(request, self.clock.time)
        self._report_devices()

    def _post(self, machine: Machine, role: str, message: object) -> None:
        self.clock.at(self.clock.time, machine.deliver, role, message)

    def _send(self, sender: Machine, receivers: Iterable[str], role: str, message: object) -> None:
        clock = self.clock
        for receiver in receivers:
            for delay in self._network.delays(sender.name, receiver, clock.time):
                clock.at(clock.time + delay, self.machines[receiver].deliver, role, message)

    def _dispatch(self, machine: Machine, output: object) -> None:
        if self._observer is not None:
            self._observer(self.clock.time, machine.name, output)
        if isinstance(output, messages.Progress):
            self._post(machine, "bidder", output)
        elif isinstance(output, messages.RobotState | messages.Bid | messages.Ratification):
            self._send(machine, self._leaders, "leadership", output)
        elif isinstance(output, messages.AssignedSchedule):
            self._post(machine, "executor", output)
        elif isinstance(output, Command):
            self._hardware[machine.name].obey(output)
        else:
            self._dispatch_from_leadership(machine, output)

    def _dispatch_from_leadership(self, machine: Machine, output: object) -> None:
        leadership = self._leaderships.get(machine.name)
        if leadership is not None and leadership.is_leader:
            self._leaders[machine.name] = None
        else:
            self._leaders.pop(machine.name, None)
        if isinstance(output, Store):
            machine.store(output)
        elif isinstance(output, messages.Assignment):
            self._send(machine, [output.schedule.robot], "bidder", output)
        elif isinstance(output, messages.Announcement):
            self._send(machine, output.robots, "bidder", output)
        elif isinstance(output, messages.Inquiry | messages.Award | messages.Trade):
            self._send(machine, [output.robot], "bidder", output)
        elif isinstance(output, messages.Grant):
            self._send(machine, [output.robot], "executor", output)
        elif isinstance(output, DoorRequest | LiftRequest):
            for delay in self._network.delays(machine.name, AUCTIONEER, self.clock.time):
                self.clock.at(self.clock.time + delay, self._ask_device, output)
        elif isinstance(output, TimeCheck):
            receiver, tolerance = self.machines[output.robot], self._settings.clock_tolerance
            for delay in self._network.delays(machine.name, output.robot, self.clock.time):
                self.clock.at(self.clock.time + delay, receiver.check_time, output, tolerance)
        elif isinstance(output, _FAILOVER_MESSAGES):
            self._send(machine, [output.to], "leadership", output)
        elif isinstance(output, Search):
            self._post(machine, "leadership", run_search(_repeatable(output), self._site))
        elif isinstance(output, Reply):
            self.replies.setdefault(output.request, output)
        elif isinstance(output, FleetStatus) and output.header.finished:
            self.final = output
        elif isinstance(output, FleetStatus):
            self._switch_on_added(output)


_FAILOVER_MESSAGES = (messages.Replication, messages.Receipt, messages.Candidacy, messages.Vote)


def _repeatable(search: Search) -> Search:
    """Count iterations, not seconds, unless the user has set a limit of either kind."""
    options = search.options
    if options.iterations is not None or options.time_limit is not None:
        return search
    iterations = default_iterations(len(search.snapshot.tasks), options.objective)
    return dataclasses.replace(search, options=dataclasses.replace(options, iterations=iterations))
