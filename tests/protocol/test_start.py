"""A mission with a `start`: waited for on real time, and begun at in a simulation."""

import itertools
from datetime import datetime, timezone
from functools import partial
from zoneinfo import ZoneInfo

import pytest

from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.answers import Reply
from gavel.protocol.clock import Now
from gavel.protocol.commands import Notice, Store
from gavel.protocol.failover.leadership import Leadership
from gavel.protocol.messages import Announcement, Progress, Receipt, Replication, RobotState
from gavel.protocol.records import Changes, Header
from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import Submit
from gavel.protocol.settings import Settings
from gavel.simulation import virtual_fleet
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site

START = datetime(2027, 3, 27, 22, tzinfo=ZoneInfo("Europe/Berlin"))
ORIGIN = START.timestamp()
ROBOT = Robot("r", Pose(0, 0), speed=1.0)
MISSION = Mission((ROBOT,), (Task("t", Pose(3, 4), 0, 600, 7200),), start=START)


def leadership(mission=MISSION, **keywords):
    options = PlanOptions(method="auction")
    return Leadership("auctioneer", Site(), Settings(), options, mission=mission, **keywords)


def heartbeat(auctioneer, now):
    sequence = 1 + int(now.steady)
    state = RobotState(ROBOT, 1, sequence, now.ros, 0, 0, (), Progress(1, sequence, 0, 0, ROBOT.at))
    return auctioneer.handle(state, now)


def only(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def window(auctioneer, now):
    task = auctioneer.status(now).tasks[0].record.task
    return task.earliest_start, task.latest_finish


def test_launched_early_it_says_so_and_waits():
    auctioneer = leadership(on_real_time=True)
    outputs = heartbeat(auctioneer, Now(ORIGIN - 3600, 0))
    assert "2027-03-27 22:00:00 Europe/Berlin" in only(Notice, outputs)[0].text
    assert only(FleetStatus, outputs)[0].header.clock == MISSION.clock
    assert not only(Announcement, heartbeat(auctioneer, Now(ORIGIN - 0.25, 3599.75)))
    assert auctioneer.wakeup.steady == 3600
    now = Now(ORIGIN, 3600)
    assert only(Announcement, auctioneer.tick(now))
    assert window(auctioneer, now) == (ORIGIN + 600, ORIGIN + 7200)


def test_a_robot_that_is_switched_off_during_the_wait_is_missed():
    auctioneer = leadership(on_real_time=True)
    heartbeat(auctioneer, Now(ORIGIN - 3600, 0))
    (status,) = only(FleetStatus, auctioneer.tick(Now(ORIGIN - 1800, 1800)))
    assert not status.robots[0].present


@pytest.mark.parametrize(
    ("on_real_time", "launch", "origin"), [(True, ORIGIN + 1000, ORIGIN), (False, 5.0, 5.0)]
)
def test_launched_late_it_counts_from_the_start_and_simulated_it_begins_there(
    on_real_time, launch, origin
):
    auctioneer = leadership(on_real_time=on_real_time)
    now = Now(launch, 0)
    assert only(Announcement, heartbeat(auctioneer, now))
    header = auctioneer.status(now).header
    assert (header.origin, header.opened_at, header.clock) == (origin, launch, MISSION.clock)
    assert window(auctioneer, now) == (origin + 600, origin + 7200)


def test_a_restart_keeps_the_start_that_the_journal_has():
    (store,) = only(Store, heartbeat(leadership(on_real_time=True), Now(ORIGIN, 0)))
    tomorrow = Mission(MISSION.robots, MISSION.tasks, start=START.replace(day=28))
    resumed = leadership(tomorrow, stored=store, on_real_time=True)
    resumed.tick(now := Now(ORIGIN + 3 * 3600, 0))
    assert resumed.status(now).header.clock == MISSION.clock
    assert window(resumed, now) == (ORIGIN + 600, ORIGIN + 7200)


@pytest.mark.parametrize(("opened_at", "epoch"), [(ORIGIN, 1), (ORIGIN + 600, 2)])
def test_a_standby_tells_a_second_run_from_the_one_that_it_holds(opened_at, epoch):
    held = Header(1, 50, ORIGIN, voters=("auctioneer", "r"), opened_at=ORIGIN)
    standby = Leadership(
        "r", Site(), Settings(), PlanOptions(), stored=Store(1, Changes(held, True))
    )
    changes = Changes(Header(1, 3, ORIGIN, voters=held.voters, opened_at=opened_at), True)
    message = Replication(sender="auctioneer", to="r", base=0, changes=changes)
    assert only(Receipt, standby.handle(message, Now(opened_at, 0)))[0].epoch == epoch


def test_a_clock_time_that_is_submitted_again_is_the_same_task():
    auctioneer = leadership(on_real_time=True)
    heartbeat(auctioneer, Now(ORIGIN, 0))

    steady = itertools.count(0, 1.5)  # A reply waits that long for the robot to bid.

    def submit(after, opens, closes):
        request = Submit(after, (Task("u", Pose(1, 1), 0, opens, closes),))
        outputs = auctioneer.handle(request, Now(ORIGIN + after, next(steady)))
        (reply,) = only(Reply, outputs + auctioneer.tick(Now(ORIGIN + after, next(steady))))
        return reply.answers[0].accepted

    assert submit(0, 60, 3600)
    assert submit(300, 0, 3301)
    assert not submit(300, 0, 3000)


@pytest.mark.parametrize(("late", "first"), [(-200, "succeeded"), (200, "failed")])
def test_a_whole_fleet_that_is_not_launched_on_time(monkeypatch, late, first):
    """Its clock reads 0 at the launch. Its opening plan was made for the start."""
    monkeypatch.setattr(virtual_fleet, "Leadership", partial(Leadership, on_real_time=True))
    tasks = (Task("a", Pose(5, 0), 5, 0, 100), Task("b", Pose(10, 0), 5, 300, 400))
    mission = Mission((ROBOT,), tasks, start=datetime.fromtimestamp(-late, timezone.utc))
    fleet = prepare_fleet(mission, Faults(), PlanOptions(), site=Site(), opening={"r": ("a", "b")})
    result = run_to_end(fleet)
    assert (result.tasks["a"].status, result.tasks["b"].start) == (first, pytest.approx(300))
    assert late > 0 or result.tasks["a"].start == pytest.approx(5, abs=1)
