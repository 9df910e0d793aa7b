"""Seeded random runs. `python -m tests.support.chaos` runs many more."""

import pytest

from tests.support.chaos import chaotic_run, failure
from tests.support.runs import Run, fault, robot, task


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_random_faults_break_no_guarantee_and_every_run_ends(first):
    assert list(filter(None, map(failure, range(first, first + 50)))) == []


@pytest.mark.parametrize("traffic", [False, True])
def test_so_it_is_with_batteries_series_dues_and_amendments(traffic):
    seeds = range(6 if traffic else 30)
    assert [text for seed in seeds if (text := failure(seed, traffic, day=True))] == []


def test_and_in_buildings():
    """In the last ones, the auctioneer or the robots once went round in circles."""
    seeds = *range(8), 1253, 122, 169, 199
    assert [text for seed in seeds if (text := failure(seed, building=True))] == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1615, id="a robot stands before a zone that is about to open"),
        pytest.param(1711, id="the way round a wait for a person is taken"),
        pytest.param(1903, id="a robot lets another pass to a charger in a zone for one"),
    ],
)
def test_rare_corners_of_buildings(seed):
    assert failure(seed, building=True) is None


@pytest.mark.parametrize("seed", [2136, 2544, 3009, 3319, 3361])
def test_seeds_that_reach_rare_corners(seed):
    assert failure(seed) is None


@pytest.mark.parametrize("seed", range(5))
def test_a_seed_replays_exactly(seed):
    def transcript():
        lines = []
        chaotic_run(seed, lambda *seen: lines.append(repr(seen))).finish()
        return lines

    assert transcript() == transcript()


def test_the_checker_notices_when_the_epoch_fence_is_off(monkeypatch):
    """An auctioneer comes back from a partition still believing that it leads.

    One whose machine was suspended does, since its steady clock stood still. Only the fence
    stops it then.
    """

    def run():
        robots = [robot(f"r{n}", 10 * n) for n in range(4)]
        tasks = [task(f"t{n}", 3 * n, earliest_start=8 * n) for n in range(12)]
        faults = [fault("partition", 5, 50, side=("auctioneer",))]
        return Run(robots, tasks, faults).finish(limit=1000)

    monkeypatch.setattr(
        "gavel.protocol.failover.replication.Replicator.has_majority", lambda *_: True
    )
    assert run().result.succeeded == 12
    monkeypatch.setattr("gavel.protocol.epochs.is_deposed", lambda epoch, by: False)
    with pytest.raises(AssertionError, match=r"twice|another robot|when done"):
        run()


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(651, id="a task is moved while its robot has a grant"),
        pytest.param(2981, id="a robot declines a task after each of its charges"),
        pytest.param(3982, id="a robot is at a charger for a task, and is then to dock"),
        pytest.param(1171, id="tasks are sold to a robot whose way to its charger is closed"),
        pytest.param(481, id="robots take turns at a dead charger, which is a task's place"),
        pytest.param(3469, id="two robots' homes are on each other's way home"),
        pytest.param(3047, id="a robot fills up while another runs down"),
        pytest.param(1250, id="an idle robot cannot make way, as another charges beyond it"),
        pytest.param(1878, id="a robot declines a task, and then stays on its charger"),
        pytest.param(684, id="a robot gives up on one charge for want of room, and gets the next"),
        pytest.param(4280, id="a robot with an empty battery comes up behind a wait for a person"),
    ],
)
def test_rare_corners_of_a_day_with_traffic(seed):
    assert failure(seed, traffic=True, day=True) is None


def test_a_long_wait_for_a_closed_way_is_not_taken_for_a_deadlock():
    events = []
    chaotic_run(796, lambda *seen: events.append(seen[-1]), traffic=True, day=True).fleet.run(300)
    texts = [getattr(each, "text", "") for each in events]
    assert [text for text in texts if "r1 has waited 78 s for the way" in text]
    assert not [text for text in texts if "no room to" in text]
