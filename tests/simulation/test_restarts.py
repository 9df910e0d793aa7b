"""After every step of a day, an auctioneer that starts anew finds the live one's state."""

import dataclasses
from collections import deque

from gavel.mission import Action, Battery, Pose
from gavel.planning import PlanOptions
from gavel.protocol.auctioneer.role import Auctioneer
from gavel.protocol.auctioneer.state import FleetState, Kept
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import AssignedSchedule, RobotState
from gavel.protocol.records import Cause, RobotMode, RobotRecord
from gavel.protocol.requests import Amend, Cancel, SetRobotMode, Submit
from tests.support.runs import Run, fault, robot, task

KEPT = {field.name: field.metadata.get("kept") for field in dataclasses.fields(FleetState)}


def order(name, start, end, **both):
    links = {"after": (f"{name}-pickup",), "same_robot_as": f"{name}-pickup"}
    return task(f"{name}-pickup", start, **both), task(name, end, **links, **both)


def a_day(spy):
    """Orders, a series, charges, a dead charger, a shut room, a load left on board, and a doubt."""
    battery = Battery(900, 200, 0.45)
    robots = [robot(name, x, battery=battery) for name, x in (("a", 0), ("b", 30), ("c", 60))]
    robots += [robot("d", 70), robot("e", 90)]
    tasks = [
        *order("round", 5, 15, every=150, until=400),
        task("tea-pickup", 72, robot="d", latest_finish=40, priority=1),
        task("tea", 50, earliest_start=550, after=("tea-pickup",), same_robot_as="tea-pickup"),
        task("shut", 40, 20, latest_finish=450),
        task("dose", 92, action=Action("dose"), duration=30, robot="e"),
        task("later", 10, submit_at=200, after=("tea-pickup",)),
    ]
    faults = [
        fault("obstacle", 0, at=Pose(40, 20)),
        fault("dead_charger", 0, 300, at=Pose(0, 5)),
        fault("restart", 20, 8, robot="e"),
    ]
    requests = [
        (400, Cancel(1, "tea")),
        (40, Submit(2, order("post", 55, 20, earliest_start=60))),
        (45, Amend(3, "post", ("priority", "at"), priority=1, at=Pose(25, 0))),
        (120, SetRobotMode(4, "a", RobotMode.PAUSED)),
        (140, SetRobotMode(5, "a", RobotMode.ACTIVE)),
    ]
    chargers = {"west": Pose(0, 5), "east": Pose(60, 5)}
    options = {"standing": True, "method": "auction", "failover": False, "heartbeat": 1.0}
    return Run(robots, tasks, faults, requests=requests, chargers=chargers, spy=spy, **options)


def comparable(fleet, name):
    value = getattr(fleet, name)
    if name == "ledger":
        return {kind: repr(sorted(getattr(value, kind).items())) for kind in _LEDGERS}
    if name == "obstructions":
        return {cause: set(value.of_cause(cause)) for cause in Cause}
    if name in ("in_doubt", "picked_up") or isinstance(value, deque):
        return set(value)
    return {key: sorted(each) if isinstance(each, list) else each for key, each in value.items()}


_LEDGERS = ("tasks", "robots", "stories", "requests", "obstructions", "places")


def test_every_piece_of_state_says_how_it_outlasts_a_restart():
    assert None not in KEPT.values()


def test_a_restart_after_any_step_finds_the_same_state():
    heard, queues, causes, steps = {}, {}, set(), 0

    def spy(time, machine, message):
        if isinstance(message, RobotState):
            heard[machine] = message
        elif isinstance(message, AssignedSchedule):
            queues[machine] = tuple(entry.task.id for entry in message.entries)

    run = a_day(spy)
    base, clock, version = run.fleet.machines["auctioneer"], run.fleet.clock, None
    while run.fleet.run(clock.next_time) and clock.time < 600:
        live = base.roles["leadership"].auctioneer.fleet
        if version == (version := (base.journal.version, live.rearrangements)):
            continue
        options, ledger = (
            PlanOptions(method="auction", objective="wait"),
            Ledger(base.stored.changes),
        )
        anew = Auctioneer("auctioneer", ledger, live.site, live.settings, options, live.now)
        for name in (name for name, how in KEPT.items() if how in (Kept.JOURNALLED, Kept.DERIVED)):
            assert comparable(anew.fleet, name) == comparable(live, name), f"{name} at {clock.time}"

        ledger.amend(epoch=2)
        ledger.put_robot(RobotRecord("awaited"))  # So that it only listens, and decides nothing.
        anew = Auctioneer("auctioneer", ledger, live.site, live.settings, options, live.now)
        present = [name for name, member in live.members.items() if member.present]
        for name in present:
            anew.handle(dataclasses.replace(heard[name], order=queues.get(name, ())), live.now)
        for name in present:
            old, new = live.members[name], anew.fleet.members[name]
            assert (new.running, new.order) == (old.running, old.order), f"{name} at {clock.time}"
        assert set(anew.fleet.unplaced) == set(live.unplaced)
        causes |= {each.cause for each in ledger.obstructions.values()}
        steps += 1
    assert steps > 50
    assert causes >= {Cause.CLOSED_WAY, Cause.FAILED_CHARGER}
    assert (set(live.stranded), set(live.in_doubt)) == ({"tea"}, {"dose"})
