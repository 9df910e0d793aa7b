"""A wrong clock does no lasting harm. The checker holds every event to the true time."""

from datetime import datetime, timezone

import pytest

from tests.support.runs import Run, fault, robot, task

HEARD = fault("delay_messages", 0, 1)  # Without a fault of the network there are no heartbeats.


def fleet(jumps, faults=(), robots=1, **options):
    tasks = [
        task("wait", 0, duration=60, robot="r0"),
        task("window", 0, earliest_start=100, latest_finish=115, robot="r0"),
    ]
    robots = [robot(f"r{n}", 10 * n) for n in range(robots)]
    return Run(robots, tasks, [HEARD, *faults], jumps=jumps, method="auction", **options)


def warnings(run):
    return " ".join(event.text for event in run.told("warning"))


@pytest.mark.parametrize("seconds", [7200, -600, 5])
@pytest.mark.parametrize("machines", [["auctioneer"], ["r0"], ["auctioneer", "r0"]])
@pytest.mark.parametrize("back_at", [16, 1e6])
def test_a_jump_is_reported_and_changes_no_window_or_duration(seconds, machines, back_at):
    jumps = [(at, name, by) for name in machines for at, by in ((10, seconds), (back_at, -seconds))]
    run = fleet(jumps).finish()
    assert (run.tasks["wait"].finish, run.tasks["window"].start) == pytest.approx((60, 100))
    assert f"{abs(seconds):.1f} s {'ahead' if seconds > 0 else 'behind'}" in warnings(run)


@pytest.mark.parametrize("seconds", [7200, -600])
@pytest.mark.parametrize("robots", [1, 3])
@pytest.mark.parametrize(
    ("machine", "outage"),
    [("auctioneer", fault("kill_auctioneer", 70, 2)), ("r0", fault("restart", 70, 2, robot="r0"))],
    ids=["auctioneer", "robot"],
)
def test_a_machine_that_starts_with_a_wrong_clock_takes_the_fleets_time(
    seconds, robots, machine, outage
):
    run = fleet([(71, machine, seconds)], [outage], robots).finish()
    assert run.tasks["window"].start == pytest.approx(100)
    assert f"{abs(seconds):.1f} s" in warnings(run)


@pytest.mark.parametrize("seconds", [7200, -600])
def test_a_lasting_jump_is_remembered_when_every_machine_starts_anew(seconds):
    faults = [fault("kill_auctioneer", 80, 2), fault("restart", 80, 2, robot="r0")]
    run = fleet([(5, "auctioneer", seconds), (5, "r0", seconds)], faults).finish()
    assert run.tasks["window"].start == pytest.approx(100)


def test_the_majority_decides_when_every_machine_starts_anew():
    faults = [fault("restart", 70, 2, robot=f"r{n}") for n in range(3)]
    faults.append(fault("kill_auctioneer", 70, 2))
    run = fleet([(71, "auctioneer", 7200)], faults, 3, failover=False).finish()
    assert run.tasks["window"].start == pytest.approx(100)


def test_after_a_lasting_jump_a_daily_series_keeps_its_time_of_day():
    start = datetime(2027, 3, 1, 8, tzinfo=timezone.utc)
    daily = task("round", 0, earliest_start=3600, every=86400)
    jumps = [(10, "auctioneer", 1800), (10, "a", 1800)]
    options = {"start": start, "standing": True, "method": "auction", "status_period": 30.0}
    run = Run([robot("a", 0)], [daily], [HEARD], jumps=jumps, heartbeat=1.0, **options)
    record = run.until(1900)["round@1"].record
    assert record.start == pytest.approx(1800)
    assert run.fleet.status().header.clock.show(record.start) == "09:00:00"
