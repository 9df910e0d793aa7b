import pytest

from gavel.mission import Mission, Robot, Task
from gavel.travel.site import Site
from tests.support.missions import on_a_line, task_at, write_one_way_graph
from tests.support.plans import checked_plan

TOO_FAR = "earliest arrival 41 s (r2) is past its latest start, 30 s"


def reasons(mission, method="auction", site=None):
    return dict(checked_plan(mission, method, site, iterations=50).unallocated)


@pytest.mark.parametrize("method", ["auction", "trade", "tessi", "pia", "greedy"])
def test_descendants_name_the_task_that_is_too_far(method):
    mission = on_a_line(
        [0, 9],
        task_at("grandchild", 0, after=("child",)),
        task_at("child", 0, after=("far",)),
        task_at("far", 50, 5, latest_finish=35),
    )
    assert reasons(mission, method) == {
        "far": TOO_FAR,
        "child": f'it comes after "far", which is left out: {TOO_FAR}',
        "grandchild": f'it comes after "child", which is left out for want of "far": {TOO_FAR}',
    }


def test_a_task_crowded_out_says_by_how_much():
    mission = on_a_line(
        [0], task_at("a", 1, 10, latest_finish=11), task_at("b", 3, 9.5, latest_finish=20)
    )
    assert reasons(mission) == {
        "b": "no robot has room for it with a start from 0 s to 10.5 s: "
        "the nearest fit (r1) misses a deadline by 2.5 s"
    }


def test_a_task_behind_a_slow_predecessor_names_it():
    mission = on_a_line([0], task_at("a", 2, 10), task_at("b", 2, after=("a",), latest_finish=7))
    assert reasons(mission) == {
        "b": 'its predecessor "a" finishes at 12 s, past its latest start, 7 s'
    }


def test_a_task_that_only_the_method_misses_says_so():
    mission = on_a_line([0], task_at("loose", 0, 2), task_at("tight", 0, 5, latest_finish=6))
    assert reasons(mission, "cbba") == {
        "tight": "it fits with a start from 0 s to 1 s, but this method found no slot for it"
    }


def test_a_pickup_and_its_late_delivery_name_each_other():
    drop = task_at("drop", 0, latest_finish=15, after=("pick",), same_robot_as="pick")
    late = 'earliest arrival from "pick", 22 s (r1), is past its latest start, 15 s'
    assert reasons(on_a_line([0], task_at("pick", 10, 2), drop)) == {
        "drop": f'{late}; "pick" is left out with it',
        "pick": f'it shares a robot with "drop", which is left out: {late}',
    }


def test_partners_that_fit_only_one_at_a_time_are_listed():
    west, east = (
        task_at("w", -5, latest_finish=5),
        task_at("e", 5, latest_finish=6, same_robot_as="w"),
    )
    assert reasons(on_a_line([0, 0], west, east))["w"] == (
        'no room was found for all 2 tasks that go together ("w", "e"), the first due by 5 s'
    )


def test_a_robot_in_a_dead_end_has_no_way(tmp_path):
    nodes = write_one_way_graph(tmp_path / "ring.geojson")
    mission = Mission(
        (Robot("r1", nodes[6]),), (Task("a", nodes[1]),), graph=tmp_path / "ring.geojson"
    )
    assert reasons(mission, site=Site.of(mission)) == {
        "a": "no robot that may do it has a way to [6, 0]"
    }


def test_a_miss_too_small_to_show_in_the_times_is_spelled_out():
    assert reasons(on_a_line([0], task_at("a", 30.004, latest_finish=30))) == {
        "a": "earliest arrival 30 s (r1) is past its latest start, 30 s, by 0.004 s"
    }


def test_a_pickup_is_judged_by_the_robot_that_its_delivery_is_pinned_to():
    drop = task_at("drop", 0, after=("pick",), same_robot_as="pick", robot="r2")
    mission = on_a_line([50, 9], task_at("pick", 50, latest_finish=30), drop)
    assert reasons(mission)["pick"] == TOO_FAR
