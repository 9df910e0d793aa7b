import math
from dataclasses import replace

import pytest

from gavel.errors import InputError
from gavel.mission import Action, Mission, Pose, Robot, Task, task_problems, validate

HERE = Pose(0, 0)
PLAIN = Robot("plain", HERE)
SEEING = Robot("seeing", HERE, capabilities=("camera",))
LIFTING = Robot("lifting", HERE, capabilities=("arm",))


def task(name, **keys):
    return Task(name, HERE, **keys)


def delivery(name, pickup, *others):
    return task(name, after=(pickup, *others), same_robot_as=pickup)


def problems(*tasks, robots=(PLAIN, SEEING, LIFTING)):
    try:
        validate(Mission(robots, tasks))
    except InputError as error:
        return [str(problem) for problem in error.problems]
    return []


def test_each_cycle_is_spelled_out_without_its_bystanders():
    found = problems(
        task("a", after=("c",)),
        task("b", after=("a",)),
        task("c", after=("b",)),
        task("bystander", after=("a",)),
        task("x", after=("y",)),
        task("y", after=("x",)),
    )
    assert sorted(message.split(": ")[1] for message in found) == [
        '"a" after "c" after "b" after "a". Remove one of these links.',
        '"x" after "y" after "x". Remove one of these links.',
    ]


def test_a_long_cycle_needs_no_recursion_and_is_cut_short():
    (message,) = problems(*(task(f"t{n}", after=(f"t{(n + 1) % 3000}",)) for n in range(3000)))
    assert '"t27" after 2972 more after "t0"' in message


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        ([task("a", requires=("camera", "arm"))], "no one robot has them all"),
        ([task("a", requires=("arm",), robot="plain")], 'pinned to "plain", which lacks "arm"'),
        (
            [task("a", robot="plain"), task("b", same_robot_as="a", robot="seeing")],
            'pinned to "plain", "seeing"',
        ),
        (
            [
                task("a", requires=("camera",)),
                task("b", same_robot_as="a"),
                task("c", same_robot_as="b", requires=("arm",)),
            ],
            '"a", "b", "c" share a robot, but no one robot has all of "arm", "camera"',
        ),
        (
            [task("a", robot="plain"), task("b", same_robot_as="a", requires=("arm",))],
            '"plain" does not have all of "arm"',
        ),
    ],
)
def test_work_that_no_one_robot_could_do_is_refused(tasks, cause):
    (message,) = problems(*tasks)
    assert cause in message


@pytest.mark.parametrize(
    ("tasks", "needed"),
    [
        ([task("a"), delivery("b", "a")], 1),
        ([task("a"), delivery("b", "a"), delivery("c", "b")], 1),
        ([task("a"), delivery("b", "a"), delivery("c", "a")], 2),
        ([task("p"), task("q", same_robot_as="p"), delivery("d", "p"), delivery("e", "q")], 1),
        (
            [
                task("p"),
                task("q", same_robot_as="p"),
                delivery("d", "p", "q"),
                delivery("e", "q", "p"),
            ],
            2,
        ),
    ],
)
def test_a_group_needs_room_for_the_loads_of_its_best_order(tasks, needed):
    assert problems(*tasks, robots=(replace(PLAIN, capacity=needed),)) == []
    (message,) = problems(*tasks, robots=(replace(PLAIN, capacity=needed - 1),))
    assert f"capacity, {needed - 1} at most" in message


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"id": ""}, "id is empty"),
        ({"id": 7}, "must be a string"),
        ({"id": "x" * 201}, "limit of 200 characters"),
        ({"at": Pose(math.nan, 0)}, "bad x: it is NaN"),
        ({"at": Pose(0, 0, math.inf)}, "bad yaw"),
        ({"at": (0, 0)}, "must be a Pose"),
        ({"duration": -1}, "duration is -1"),
        ({"duration": "5"}, "must be a number"),
        ({"earliest_start": math.inf}, "earliest_start is inf"),
        ({"latest_finish": math.nan}, "latest_finish is NaN"),
        ({"duration": 10, "latest_finish": 9}, "Make it 10 or more"),
        ({"after": ("t",)}, 'cycle: "t" after "t"'),
        ({"after": "other"}, "must be a tuple of names"),
        ({"action": Action("")}, "action name is empty"),
        ({"action": Action("go", {"speed": math.nan})}, "is NaN or infinite"),
    ],
)
def test_one_bad_request_is_refused_alone(changes, cause):
    bad = replace(task("t"), **changes)
    (message,) = task_problems(bad)
    assert cause in message
    assert message in problems(bad)


def test_a_window_with_no_slack_is_fine_despite_rounding():
    assert task_problems(task("t", earliest_start=0.1, duration=0.2, latest_finish=0.3)) == []


def test_a_mission_needs_a_robot():
    assert problems(robots=()) == ["the mission has no robots. Add at least one."]
