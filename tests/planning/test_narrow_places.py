import pytest

from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, plan
from gavel.travel.site import Site
from tests.support.check_plan import check_plan
from tests.support.floors import two_rooms, write_map
from tests.support.runs import Run

WIDE = Robot("wide", Pose(1.0, 1.0), speed=1.0, radius=0.5, capabilities=("arm",))
SLIM = Robot("slim", Pose(2.5, 3.5), speed=0.1, radius=0.1)
NOOK = Task("nook", Pose(0.25, 1.0))


def checked_plan(mission, method):
    site = Site.of(mission)
    result = plan(mission, PlanOptions(method=method, iterations=200), site)
    check_plan(mission, result.to_json(), lambda r, a, b: site.router(r.radius).distance(a, b))
    return result


@pytest.mark.parametrize("method", ["trade", "auction", "pia", "greedy", "cbba"])
def test_a_place_close_to_a_wall_goes_to_the_robot_that_fits_there(tmp_path, method):
    mission = Mission((WIDE, SLIM), (NOOK,), map=write_map(tmp_path, two_rooms()))
    assert [visit.task for visit in checked_plan(mission, method).schedules["slim"]] == ["nook"]


def test_and_so_it_does_in_a_live_auction(tmp_path):
    site = Site(map=write_map(tmp_path, two_rooms()))
    assert Run([WIDE, SLIM], [NOOK], site=site).finish().tasks["nook"].robot == "slim"


def test_a_pair_that_no_one_robot_can_do_is_left_out(tmp_path):
    drop = Task("drop", Pose(2, 2), after=("nook",), same_robot_as="nook", requires=("arm",))
    mission = Mission((WIDE, SLIM), (NOOK, drop), map=write_map(tmp_path, two_rooms()))
    nook, _ = checked_plan(mission, "trade").unallocated
    assert nook.reason == (
        'no robot that may do all 2 tasks that go together ("nook", "drop") '
        "fits at all their places"
    )
