import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.errors import InputError
from gavel.mission import Pose, load
from gavel.planning import PlanOptions, plan
from gavel.planning.auctions.quotes import quote_lots
from gavel.planning.bids import BidTerms
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Snapshot
from gavel.planning.workload import Workload
from gavel.travel.site import Site
from tests.support.floyd_warshall import literal_tessi
from tests.support.missions import missions, on_a_line, task_at, thesis_example
from tests.support.plans import checked_plan, left_out, orders

PUBLISHED = ["tessi", "tessi-duo", "sia", "pia", "greedy", "cbba"]


def test_first_round_bids_of_section_4_3_6():
    fleet = Schedules(Workload(Snapshot.of(thesis_example()), Site()))
    lots, terms = [(task,) for task in range(4)], BidTerms(alpha=1, deadline_aware=False)
    bids = [[q.price for q in quote_lots(fleet, robot, lots, terms).values()] for robot in (0, 1)]
    assert np.array(bids) == pytest.approx(np.array([[6, 8, 10.7, 10], [7.7, 8, 9, 8]]), abs=0.05)


@pytest.mark.parametrize(
    ("durations", "method", "makespan"),
    [((2, 3, 5, 5), "tessi", 15), ((2, 3, 5, 5), "tessi-duo", 15), ((2, 4, 2, 4), "tessi", 17)],
)
def test_makespans_of_sections_4_3_6_and_4_4(durations, method, makespan):
    assert checked_plan(thesis_example(durations), method).makespan == pytest.approx(makespan)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    missions(features={"windows"}, places=[Pose(x, 0) for x in range(9)]), st.sampled_from([1, 0.5])
)
def test_tessi_makes_the_awards_of_the_literal_algorithm(mission, alpha):
    # Whole seconds are exact in floating point, so both see the same ties.
    tasks = tuple(
        replace(t, duration=t.duration // 1, latest_finish=min(t.latest_finish, 999) // 1)
        for t in mission.tasks
    )
    mission = replace(mission, tasks=tasks)
    assert orders(checked_plan(mission, "tessi", alpha=alpha)) == literal_tessi(mission, alpha)


def test_duo_keeps_a_far_robot_at_home_where_tessi_sends_it():
    mission = on_a_line([0, 10], task_at("a", 1, 10), task_at("b", 1, 10))
    assert orders(checked_plan(mission, "tessi"))["r2"] == ["b"]
    assert orders(checked_plan(mission, "tessi-duo"))["r2"] == []


def test_tessi_takes_a_mission_with_precedence_layer_by_layer():
    mission = on_a_line([0], task_at("near", 1, after=("far",)), task_at("far", 9))
    assert orders(checked_plan(mission, "tessi")) == {"r1": ["far", "near"]}


def test_online_tessi_cannot_weigh_tasks_that_have_not_arrived():
    far = task_at("far", -9, latest_finish=9)
    mission = on_a_line([0], far, *(task_at(f"near{x}", x, latest_finish=9) for x in (1, 2)))
    assert left_out(checked_plan(mission, "tessi", batch_size=3)) == {"far"}
    assert left_out(checked_plan(mission, "tessi", batch_size=1)) == {"near1", "near2"}


def test_pia_starts_the_long_chain_before_the_errand_that_sia_does_first():
    mission = on_a_line(
        [0, 0],
        *(task_at(f"errand{n}", 0, 4) for n in (1, 2)),
        task_at("head", 1, 5),
        task_at("tail", 1, 20, after=("head",)),
    )
    assert checked_plan(mission, "sia").makespan == 4 + 1 + 5 + 20
    assert checked_plan(mission, "pia").makespan == 1 + 5 + 20


def test_cbba_will_not_delay_a_task_in_its_bundle_as_tessi_does():
    mission = on_a_line([0], task_at("loose", 0, 2), task_at("tight", 0, 5, latest_finish=6))
    assert left_out(checked_plan(mission, "cbba")) == {"tight"}
    assert left_out(checked_plan(mission, "tessi")) == set()


def test_cbba_settles_conflicts_for_the_robot_that_starts_sooner():
    mission = on_a_line([0, 10], task_at("a", 9, 1), task_at("b", 2, 1), task_at("c", 7, 1))
    assert orders(checked_plan(mission, "cbba")) == {"r1": ["b"], "r2": ["a", "c"]}


def test_greedy_with_windows_only_takes_tasks_as_listed():
    far = task_at("far", -9, latest_finish=9)
    mission = on_a_line([0], far, *(task_at(f"near{x}", x, latest_finish=9) for x in (1, 2)))
    assert orders(checked_plan(mission, "greedy")) == {"r1": ["far"]}


def test_greedy_with_precedence_only_draws_its_order_from_the_seed():
    mission = on_a_line([0], task_at("a", 1), task_at("b", 2), task_at("c", 3, after=("a",)))
    found = {"".join(orders(checked_plan(mission, "greedy", seed=n))["r1"]) for n in range(20)}
    assert found == {"abc", "acb", "bac"}


def test_greedy_with_both_gives_every_robot_a_task_in_a_round_however_far_it_is():
    last = task_at("c", 1, after=("a", "b"), latest_finish=500)
    mission = on_a_line([0, 100], task_at("a", 1), task_at("b", 2), last)
    assert orders(checked_plan(mission, "greedy")) == {"r1": ["a", "c"], "r2": ["b"]}


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_published_method_names_each_constraint_that_it_cannot_honour(method):
    mission = on_a_line(
        [0], task_at("a", 1, priority=1), task_at("b", 2, same_robot_as="a", after=("a",))
    )
    with pytest.raises(InputError) as refusal:
        plan(mission, PlanOptions(method=method))
    assert f'method "{method}" cannot honour same_robot_as, which task "b"' in str(refusal.value)
    assert 'priority, which task "a"' in str(refusal.value)
    assert ("honour after" in str(refusal.value)) == (method == "cbba")


def test_the_refusal_of_a_negative_priority_names_the_task_that_has_it():
    mission = on_a_line([0], task_at("plain", 1), task_at("chore", 2, priority=-1))
    with pytest.raises(InputError, match='priority, which task "chore" has'):
        plan(mission, PlanOptions(method="pia"))


def test_one_priority_for_all_tasks_is_no_constraint():
    mission = on_a_line([0], task_at("a", 1, priority=3), task_at("b", 2, priority=3))
    assert checked_plan(mission, "tessi").makespan == 2


def test_pia_gives_the_results_of_a_separate_implementation(shared):
    for name, expected in json.loads((shared / "missions/reference.json").read_text()).items():
        mission = load(shared / f"missions/{name}.json")
        result = checked_plan(mission, "pia")
        assert len(mission.tasks) - len(result.unallocated) == expected["pia_tasks"], name
        assert result.makespan == pytest.approx(expected["pia_makespan"], abs=0.051), name
