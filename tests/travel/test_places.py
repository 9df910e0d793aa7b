import json
import re
from dataclasses import replace

import pytest

from gavel.mission import InputWarning, load
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.travel.places import check_places
from gavel.travel.site import Site
from tests.support.floors import two_rooms, write_graph, write_map

SMALL = Robot("small", Pose(1, 1), radius=0.1)
LARGE = Robot("large", Pose(1, 3), radius=0.4, capabilities=("lift",))
SOURCES = {("task", "job"): Source("m.yaml", 9), ("robot", "large"): Source("m.yaml", 4)}


@pytest.fixture
def check(tmp_path):
    """Two rooms with a door between them that only the small robot fits through."""
    walls = two_rooms(door_cells=10)
    unknown = walls & False
    unknown[60:70, 100:110] = True
    site = Site(map=write_map(tmp_path, walls, unknown))

    def problems(robots, *tasks):
        return list(map(str, check_places(Mission(tuple(robots), tasks, sources=SOURCES), site)))

    return problems


def suggested_spot(problem):
    return Pose(*json.loads(re.search(r"nearest good spot is (\[.*?\])", problem)[1]))


@pytest.mark.parametrize(
    ("at", "cause", "within"),
    [
        (Pose(3.02, 3), "inside a wall.", 0.5),
        (Pose(2.8, 3), 'too near a wall for robot "large" (radius 0.4 m)', 0.25),
        (Pose(-2, 2), "off the map, where x is 0 to 6 and y is 0 to 4", 2.5),
        (Pose(5.2, 3.2), "marks as unknown", 2.7),
        (Pose(5, 2), 'cut off from robot "large"', 5 - 3.025 + 0.4 + 0.05),
    ],
)
def test_bad_place_is_named_with_its_line_and_a_spot_that_works(check, at, cause, within):
    task = Task("job", at, requires=("lift",))
    (problem,) = check([SMALL, LARGE], task)
    assert problem.startswith('m.yaml:9: task "job" is at [')
    assert cause in problem
    spot = suggested_spot(problem)
    assert at.distance_to(spot) <= within
    assert check([SMALL, LARGE], replace(task, at=spot)) == []


@pytest.mark.parametrize("at", [Pose(2.8, 3), Pose(5, 2)])
def test_one_robot_that_can_get_there_is_enough(check, at):
    assert check([LARGE, SMALL], Task("job", at)) == []


def test_robot_that_starts_in_a_wall_is_one_problem_and_not_one_for_each_task(check):
    stuck = replace(LARGE, at=Pose(3.02, 3), home=Pose(3.02, 3))
    (problem,) = check([stuck], Task("job", Pose(1, 2)), Task("other", Pose(2, 2)))
    assert problem.startswith('m.yaml:4: robot "large" starts at [3.02, 3], inside a wall.')


def test_home_behind_a_narrow_door_is_cut_off(check):
    (problem,) = check([replace(LARGE, home=Pose(5, 2))])
    assert problem.startswith('m.yaml:4: the home of robot "large" is at [5, 2], cut off')


def test_task_that_no_robot_may_do_is_left_to_the_mission_checks(check):
    assert check([SMALL], Task("job", Pose(1, 2), requires=("lift",))) == []


def test_robot_too_large_for_the_whole_map_gets_no_suggestion(check):
    (problem,) = check([replace(LARGE, radius=22)])
    assert problem.endswith('too near a wall for robot "large" (radius 22 m).')


def test_task_upstream_on_a_one_way_graph_is_cut_off(tmp_path):
    site = Site(graph=write_graph(tmp_path, {1: (0, 0), 2: (5, 0), 3: (9, 0)}, [(1, 2), (2, 3)]))
    tasks = (Task("behind", Pose(0, 0)), Task("ahead", Pose(9, 0)))
    (problem,) = check_places(Mission((Robot("r", Pose(5, 0)),), tasks), site)
    assert problem.message.startswith('task "behind" is at [0, 0], cut off')
    assert suggested_spot(problem.message) == Pose(5, 0)


def test_a_place_far_from_the_graph_is_one_problem_for_all_its_tasks(tmp_path):
    site = Site(graph=write_graph(tmp_path, {1: (0, 0), 2: (100, 0)}, [(1, 2), (2, 1)]))
    tasks = (Task("beside", Pose(50, 2)), Task("job", Pose(50, 40)), Task("again", Pose(50, 40)))
    (problem,) = check_places(Mission((SMALL,), tasks, sources=SOURCES), site)
    assert 'm.yaml:9: task "job" is at [50, 40], 40 m from the' in str(problem)


def test_a_bad_place_that_nothing_uses_gets_a_warning(tmp_path):
    site = Site(map=write_map(tmp_path, two_rooms(door_cells=10)))
    places = {"hall": Pose(1, 2), "yard": Pose(-50, 2)}
    with pytest.warns(InputWarning) as caught:
        assert check_places(Mission((SMALL,), places=places), site) == []
    (warning,) = caught
    assert re.search(r'place "yard".*off the map', str(warning.message))


def test_open_floor_has_no_bad_places():
    assert check_places(Mission((SMALL,), (Task("job", Pose(1e6, -1e6)),)), Site()) == []


ROOM = [Pose(1, 2), Pose(2, 2), Pose(2, 3)]
SHUT_IN = replace(LARGE, at=Pose(5, 2), home=ROOM[0])


def test_one_of_two_robots_that_is_shut_in_is_the_problem_and_not_its_home_or_tasks(check):
    tasks = [Task(f"t{n}", at, requires=("lift",)) for n, at in enumerate(ROOM)]
    (problem,) = check([SMALL, SHUT_IN], *tasks)
    assert problem.startswith('m.yaml:4: robot "large" starts at [5, 2], cut off from every task')
    assert check([SMALL, replace(SHUT_IN, at=suggested_spot(problem))], *tasks) == []
    with pytest.warns(InputWarning, match='"large" starts at'):
        assert check([SMALL, replace(SHUT_IN, home=None)], *(Task(t.id, t.at) for t in tasks)) == []


def test_tasks_in_a_shut_room_are_the_problem_if_the_robot_has_as_many_places(tmp_path):
    site = Site(map=write_map(tmp_path, two_rooms(door_cells=10)))
    tasks = (Task("one", Pose(5, 1)), Task("two", Pose(5, 2)))
    mission = Mission((LARGE,), tasks, places={f"p{n}": at for n, at in enumerate(ROOM)})
    assert [problem.message[:10] for problem in check_places(mission, site)] == [
        'task "one"',
        'task "two"',
    ]


@pytest.mark.parametrize(
    ("start", "zone", "cause"),
    [
        ([5, 2], "speed: 0.1", "no way out is wide enough. The nearest good spot is [2."),
        ([0.7, 0.7], "closed: true", 'by zone "bar", which is closed for good.'),
    ],
)
def test_a_robot_that_is_shut_in_downstairs_is_the_problem(tmp_path, start, zone, cause):
    write_map(tmp_path, two_rooms(door_cells=2))
    (file := tmp_path / "m.yaml").write_text(
        f"""floors: {{ground: {{map: map.yaml}}, first: {{map: map.yaml}}}}
zones: [{{id: bar, area: [[0, 1.4], [3, 1.4], [3, 1.6], [0, 1.6]], {zone}}}]
lifts: [{{id: lift, stops: {{ground: [1.5, 3], first: [1.5, 3]}}}}]
robots: [{{id: r, at: {start}, radius: 0.2}}]
places: {{a: {{x: 1, y: 1, floor: first}}, b: {{x: 2, y: 1, floor: first}}}}
tasks: [{{id: a, at: a}}, {{id: b, at: b}}]
"""
    )
    (problem,) = check_places(mission := load(file), Site.of(mission))
    assert problem.message.startswith(f'robot "r" starts at {start} on ground, cut off from every')
    assert cause in problem.message
