"""Who is there: heartbeats, leases, fitness for work and clock skew."""

import dataclasses
import math

from gavel.mission.model import Robot
from gavel.protocol import epochs
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timekeeping import ahead
from gavel.protocol.messages import Phase, Progress, RobotState
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import Cause, Ride, RobotMode, RobotRecord, TaskState
from gavel.protocol.reports import EventKind


def is_well_formed(state: RobotState) -> bool:
    robot, progress, battery = state.robot, state.progress, state.robot.battery
    amounts = (robot.radius, robot.overhead, progress.delay, progress.stalled_for)
    return (
        bool(robot.id)
        and 0 < robot.speed < math.inf
        and epochs.admits(state.epoch, 0)
        and 0 <= state.revision < 2**62
        and min(amounts) >= 0
        and 0 < progress.pace <= 1
        and progress.level <= 1
        and progress.lasts >= 0
        and (battery is None or all(0 < s < math.inf for s in (battery.lasts, battery.charges_in)))
        and math.isfinite(
            sum(amounts)
            + state.stamp
            + state.drift
            + progress.pose.x
            + progress.pose.y
            + progress.expected
            + progress.steady
            + progress.odometer
        )
    )


class Presence:
    """Keeps `fleet.members`. Robots in the ledger have one lease to show up after a takeover."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle = lifecycle
        fleet = self._fleet = lifecycle.fleet
        self.awaited = {
            record.robot
            for record in fleet.ledger.robots.values()
            if record.mode is not RobotMode.REMOVED
        }
        records = fleet.ledger.tasks.values()
        self.awaited |= {record.robot for record in records if record.state is TaskState.RUNNING}
        self._awaited_since = fleet.now.steady
        self.next_check = fleet.now.steady + fleet.settings.lease

    def hear(self, state: RobotState) -> Member | None:
        """Take in a heartbeat, and return its robot unless a newer one came first."""
        fleet = self._fleet
        member = fleet.members.get(state.robot.id)
        if member is None:
            member = self._enrol(state)
        elif not member.present:
            # Any other incarnation will do now: a robot's clock may go back over a restart.
            if state.incarnation == member.state.incarnation and not _is_newer(state, member):
                return None
            self._welcome(member, "is back")
        elif not _is_newer(state, member):
            return None

        was, member.state = member.state, state
        member.heard_at, member.quiet = fleet.now.steady, False
        _count_use(member, was)
        if state.progress.incarnation != was.progress.incarnation:
            self.log_distance(member, was)
            member.skews.clear()
        member.has_news |= _calls_for_a_decision(was.progress, state.progress)
        if state.robot != (record := fleet.ledger.robots[member.id]).description:
            fleet.ledger.put_robot(dataclasses.replace(record, description=state.robot))
        if state.robot != was.robot:
            member.router = fleet.site.router_for(state.robot)
            self._lifecycle.release(member.order, f"{member.id} has changed")
        if member.is_stalled != (was.progress.stalled_for > 0):
            self._report_stall(member)
        if member.is_slow and was.progress.pace >= 1:
            text = f"{member.id} makes only {state.progress.pace:.0%} of its speed."
            fleet.tell(EventKind.ROBOT_CHANGED, text, robot=member.id)
        self._check_clock(member)
        if state.progress.taken and self._mode(member) in (RobotMode.ACTIVE, RobotMode.DRAINED):
            text = f"Someone else has sent {member.id} a goal. It is paused until it is resumed."
            fleet.tell(EventKind.ROBOT_CHANGED, text, robot=member.id)
            self.set_mode(member.id, RobotMode.PAUSED)
        self._judge_fitness(member)
        return member

    def set_mode(self, robot: str, mode: RobotMode) -> None:
        """Only being made active ends a pause, and gives back the mode from before it."""
        fleet, record = self._fleet, self._fleet.ledger.robots[robot]
        had = record.resumes_as if record.mode is RobotMode.PAUSED else record.mode
        if record.mode is RobotMode.PAUSED and mode is RobotMode.ACTIVE:
            mode = had
        elif record.mode is RobotMode.PAUSED and mode is RobotMode.DRAINED:
            mode, had = RobotMode.PAUSED, mode  # A person may be handling it.
        resumes_as = had if mode is RobotMode.PAUSED else RobotMode.ACTIVE
        fleet.ledger.put_robot(dataclasses.replace(record, mode=mode, resumes_as=resumes_as))
        if member := fleet.members.get(robot):
            member.outdated = member.has_news = True
            self._judge_fitness(member)

    def _mode(self, member: Member) -> RobotMode:
        return self._fleet.ledger.robots[member.id].mode

    def _enrol(self, state: RobotState) -> Member:
        fleet, name = self._fleet, state.robot.id
        member = Member(state, fleet.site.router_for(state.robot), fleet.now.steady)
        fleet.members[name] = member
        record = fleet.ledger.robots.get(name)
        if record is None or not record.incarnation:
            progress = state.progress
            record = dataclasses.replace(
                record or RobotRecord(name),
                incarnation=progress.incarnation,
                odometer=progress.odometer,
            )
            fleet.ledger.put_robot(record)
        self.awaited.discard(name)
        self._welcome(member, "has joined")
        return member

    def _welcome(self, member: Member, how: str) -> None:
        fleet = self._fleet
        member.present = member.outdated = member.has_news = True
        member.skews.clear()
        self.next_check = min(self.next_check, fleet.now.steady + fleet.settings.lease)
        fleet.tell(EventKind.ROBOT_JOINED, f"{member.id} {how}.", robot=member.id)
        self._gain_capacity()

    def _gain_capacity(self) -> None:
        if self._fleet.settings.recovery == "full":
            self._lifecycle.gain_capacity()

    def _report_stall(self, member: Member) -> None:
        fleet = self._fleet
        if member.is_stalled:
            why = Reason(Code.STALLED, f"has not moved for {member.progress.stalled_for:.0f} s")
            text = f"{member.id} {why.text}."
            fleet.tell(EventKind.ROBOT_STALLED, text, member.progress.task, member.id, why=why)
        elif not member.progress.immobile:  # Else it has only stopped trying.
            fleet.tell(EventKind.ROBOT_CHANGED, f"{member.id} is moving again.", robot=member.id)
            self._gain_capacity()

    def _check_clock(self, member: Member) -> None:
        fleet = self._fleet
        member.skews.append(member.state.stamp - fleet.now.ros)
        skew = fleet.machine_skew(member)
        is_off = abs(skew) > fleet.settings.clock_tolerance and len(member.skews) > 2
        member.skewed_since = min(member.skewed_since, fleet.now.steady) if is_off else math.inf
        # States that a bad link has held up seem to come from a slow clock, but come all at once.
        is_skewed = fleet.now.steady >= member.skewed_since + 2 * fleet.settings.heartbeat
        if is_skewed and not member.skew_reported:
            text = (
                f"{member.id}'s clock is {ahead(skew)}."
                " Are the clocks synchronised, and is use_sim_time the same everywhere?"
            )
            fleet.tell(EventKind.WARNING, text, robot=member.id)
        member.skew_reported = is_skewed

    def _judge_fitness(self, member: Member) -> None:
        """A robot that can take no work hands on its queue, except loads that it carries."""
        fleet = self._fleet
        mode = self._mode(member)
        code, unfit = member.progress.unfit_code, member.progress.unfit
        if mode is not RobotMode.ACTIVE:
            code, unfit = Code(mode.value), f"is {mode.value}"
        record = fleet.ledger.robots[member.id]
        outage = record.lift and fleet.obstructions.find(Cause.OUT_OF_ORDER, record.lift)
        is_free = mode is RobotMode.ACTIVE and not member.progress.immobile
        if outage and is_free and record.ride in (Ride.ABOARD, Ride.ARRIVING):
            code, unfit = Code.IN_LIFT, f"is inside a lift: {outage.reason}"
        # A sample that is behind may be a message that lay in a queue, but not for an hour.
        limit = 10 * fleet.settings.clock_tolerance
        if not -limit - 3600 * (len(member.skews) < 3) <= member.clock_skew <= limit:
            code, unfit = Code.WRONG_CLOCK, "has a clock that disagrees with the auctioneer's"
        if unfit == member.unfit:
            return
        member.unfit, member.unfit_since = unfit, fleet.now.ros if unfit else math.inf
        member.unfit_code, member.has_news = code, True
        why = Reason(code, unfit) if unfit else Reason(Code.BACK_AT_WORK, "takes work again")
        fleet.tell(EventKind.ROBOT_CHANGED, f"{member.id} {why.text}.", robot=member.id, why=why)
        if unfit:
            task = member.progress.task
            is_its_own = task in member.order or task in fleet.unplaced  # Or on offer just now.
            if code is Code.STALLED and is_its_own:
                # It counts as a try, or a lone robot would set out for a shut room for ever.
                self._lifecycle.hand_back(task, member.id, f"{member.id} {unfit} on its way")
            queued = [name for name in member.order if fleet.owner(name) != member.id]
            self._hand_on(
                queued, Reason(code, f"{member.id} {unfit}"), mode is not RobotMode.ACTIVE
            )
        else:
            for name in [name for name in fleet.unsold if fleet.may_take(member, name)]:
                # Its patience starts anew, but a robot that never bids must not keep it open.
                if member.id not in (returned := fleet.unplaced[name].returned):
                    changes = {"since": fleet.now.ros, "returned": returned | {member.id}}
                    self._lifecycle.note_offer(name, **changes)
            self._gain_capacity()

    def forgive(self, seconds: float) -> None:
        """The auctioneer itself was not listening for this long."""
        self._awaited_since += seconds
        for member in self._fleet.members.values():
            member.heard_at += seconds

    def check_leases(self) -> bool:
        """Lose the robots that have been silent for too long. Returns whether there are any."""
        fleet = self._fleet
        now, lease = fleet.now.steady, fleet.settings.lease
        if now < self.next_check:
            return False
        silent = [m.id for m in fleet.members.values() if m.present and now >= m.heard_at + lease]
        if self.awaited and now >= self._awaited_since + lease:
            silent, self.awaited = [*sorted(self.awaited), *silent], set()
        for robot in silent:
            self.lose(robot, "went silent")
        heard = [member.heard_at for member in fleet.members.values() if member.present]
        heard += [self._awaited_since] if self.awaited else []
        self.next_check = min(heard, default=math.inf) + lease
        return bool(silent)

    def lose(self, robot: str, how: str) -> None:
        fleet, cause = self._fleet, f"{robot} {how}"
        fleet.tell(EventKind.ROBOT_LOST, f"{cause}.", robot=robot)
        member = fleet.members.get(robot)
        if member is not None:
            member.present = False
            self.log_distance(member)
        for name in list(fleet.live):
            record = fleet.ledger.tasks[name]
            if record.state is TaskState.RUNNING and record.robot == robot:
                self._lifecycle.interrupt(name, cause, may_be_done=True)
        if member is not None:
            self._hand_on(list(member.order), Reason(Code.SILENT, cause), False)

    def _hand_on(self, names: list[str], cause: Reason, is_asked_for: bool) -> None:
        fleet = self._fleet
        if is_asked_for or fleet.settings.recovery != "none":
            self._lifecycle.release(names, cause.text)
            return
        for name in names:
            if name in fleet.live and not fleet.live[name].charger:
                self._lifecycle.abandon(
                    name, Reason(cause.code, f"{cause.text}, and recovery is off")
                )

    def log_distance(self, member: Member, state: RobotState | None = None) -> None:
        """Bring the ledger up to date on its distance, driving time and lowest battery level."""
        ledger = self._fleet.ledger
        was = ledger.robots[member.id]
        record = brought_up_to_date(was, member, (state or member.state).progress)
        if record.driving != was.driving:
            member.driving = 0.0
        if record != was:
            ledger.put_robot(record)

    def expect(self, robots: tuple[Robot, ...]) -> None:
        """Put a mission's robots in the ledger, whether or not they have shown up."""
        for robot in robots:
            self._fleet.ledger.put_robot(RobotRecord(robot.id, description=robot))


def brought_up_to_date(record: RobotRecord, member: Member, progress: Progress) -> RobotRecord:
    """The robot's record, with its driving and its lowest level since that was written."""
    counted = record.odometer if record.incarnation == progress.incarnation else 0.0
    if progress.odometer > counted:
        record = dataclasses.replace(
            record,
            distance=record.distance + progress.odometer - counted,
            incarnation=progress.incarnation,
            odometer=progress.odometer,
        )
    if member.driving:
        record = dataclasses.replace(record, driving=max(0.0, record.driving + member.driving))
    if member.lowest_level < record.lowest_level:
        record = dataclasses.replace(record, lowest_level=member.lowest_level)
    return record


def _count_use(member: Member, was: RobotState) -> None:
    progress = member.progress
    was_driving = was.progress.phase is Phase.DRIVING and not was.progress.held
    is_same = was.progress.incarnation == progress.incarnation
    if was_driving and is_same and not was.progress.stalled_for:  # A stall is noticed late.
        member.driving += max(0.0, member.state.stamp - was.stamp) - progress.stalled_for
    if progress.level >= 0:
        member.lowest_level = min(member.lowest_level, progress.level)


def _calls_for_a_decision(was: Progress, now: Progress) -> bool:
    """Any news does, except that a robot drives on and will be no later than it said."""
    if now.incarnation != was.incarnation:
        return True
    if now.news != was.news + 1:  # Either nothing is new, or some news has been missed.
        return now.news != was.news
    drives_on = was.phase is now.phase is Phase.DRIVING and was.task == now.task
    is_no_later = 0 < now.expected + now.delay <= was.expected + was.delay + 0.01
    is_as_fit = (was.pace < 1, was.unfit) == (now.pace < 1, now.unfit)
    return not (drives_on and is_no_later and is_as_fit) or bool(was.stalled_for or now.stalled_for)


def _is_newer(state: RobotState, member: Member) -> bool:
    return (state.incarnation, state.sequence) > (member.state.incarnation, member.state.sequence)
