"""Bids and promises count the waits at stations and on the way, and no task moves for nothing."""

import dataclasses

import pytest

from gavel.planning.bids import BidTerms
from gavel.planning.evaluation import Stop
from gavel.protocol.auctioneer.selling.proposals import without_idle_swaps
from gavel.protocol.auctioneer.selling.snapshots import pricer_for
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.requests import Cancel, Submit
from gavel.travel.site import Site
from tests.support.runs import Run, robot, task


def with_bodies(robots, tasks, **options):
    return Run(robots, tasks, site=Site(traffic=True), standing=True, **options)


def lifecycle_of(run):
    return run.fleet.machines["auctioneer"].roles["leadership"].auctioneer._lifecycle


def three_robots():
    return [robot(name, 0, y, radius=0.25) for name, y in (("a", 0), ("b", 4), ("c", 8))]


@pytest.mark.parametrize("beside", [0, 0.3])
def test_a_task_at_a_busy_station_is_promised_for_after_it_and_stays_with_its_robot(beside):
    urgent = task("sample", 6, beside, duration=20, due=200, priority=1)
    run = with_bodies(
        three_robots(), [task("fill", 6, duration=900)], requests=[(50, Submit(1, (urgent,)))]
    ).finish()
    (answer,) = run.answers(1)
    assert answer.finish == pytest.approx(6 + 900 + 20, abs=2)
    assert run.tasks["sample"].finish == pytest.approx(answer.finish, abs=2)
    assert run.tasks["sample"].robot == answer.robot
    assert beside or answer.robot == "a"
    assert not run.told("handed_over") + run.told("traded")


def test_a_robot_does_other_work_before_it_goes_to_a_busy_station():
    both = task("weigh", 6, robot="b"), task("sweep", 30, 4, robot="b")
    run = with_bodies(
        three_robots(), [task("fill", 6, duration=300)], requests=[(20, Submit(1, both))]
    ).finish()
    assert run.tasks["sweep"].finish < 70


def test_a_task_that_a_busy_station_ruled_out_is_done_if_the_station_is_freed_in_time():
    requests = [(20, Submit(1, (task("weigh", 6, latest_finish=200),))), (190, Cancel(2, "fill"))]
    run = with_bodies(three_robots(), [task("fill", 6, duration=900)], requests=requests).finish()
    assert "must wait for fill" in run.answers(1)[0].text
    assert run.tasks["weigh"].finish <= 220


def test_work_that_ends_early_has_the_tasks_that_it_ruled_out_offered_at_once():
    requests = [(20, Submit(1, (task("weigh", 6, latest_finish=200),)))]
    run = with_bodies(three_robots(), [task("fill", 6, duration=900)], requests=requests)
    run.until(180)
    lifecycle = lifecycle_of(run)
    assert not lifecycle.fleet.offerable()
    lifecycle.succeed("fill", 6, 180)
    assert lifecycle.fleet.offerable() == ["weigh"]


def test_promises_count_the_turns_of_robots_that_are_bound_for_one_station():
    tasks = tuple(task(f"fill-{name}", 9, 4, duration=100, robot=name) for name in "abc")
    run = with_bodies(three_robots(), [], requests=[(5, Submit(1, tasks))])
    run.until(400)
    finishes = sorted(each.finish for each in run.finish().tasks.values())
    assert finishes[-1] > 300
    assert sorted(answer.finish for answer in run.answers(1)) == pytest.approx(finishes, abs=8)


def test_a_jam_on_a_robots_way_counts_in_its_bid_and_in_the_promises_for_its_later_trips():
    tasks = [task("first", 40, robot="a"), task("second", 60, robot="a", after=("first",))]
    run = with_bodies(three_robots(), tasks)
    run.until(0.5)
    fleet = lifecycle_of(run).fleet
    member, now = fleet.members["a"], fleet.now.ros

    def price_and_promise(expected):
        progress = dataclasses.replace(member.progress, expected=now + expected)
        member.state = dataclasses.replace(member.state, progress=progress)
        stops = [Stop(fleet.live[name]) for name in member.order]
        price = pricer_for(fleet, member, BidTerms(alpha=1)).whole(stops).total
        return price, Timeline.forecast(fleet).finish("second") - now

    trip = member.travel_time(member.progress.pose, tasks[0].at)
    assert price_and_promise(trip) == pytest.approx((trip + 40, trip + 40))
    assert price_and_promise(1.5 * trip) == pytest.approx((1.5 * trip + 40, 1.5 * trip + 50))


def test_a_swap_that_gains_nothing_is_left_out_of_a_trade_that_gains():
    robots = [robot("a", 0, -5), robot("b", 0, 5), robot("c", 100), robot("d", 200)]
    tasks = [task("west", -9), task("east", 9), task("near-c", 101), task("near-d", 199)]
    run = Run(robots, tasks, method="auction")
    run.until(0)
    fleet = lifecycle_of(run).fleet
    lifecycle_of(run).trade({"a": ["west"], "b": ["east"], "c": ["near-d"], "d": ["near-c"]})
    gains = {"c": ["near-c"], "d": ["near-d"]}
    assert without_idle_swaps(fleet, {"a": ["east"], "b": ["west"], **gains}, "distance") == gains
