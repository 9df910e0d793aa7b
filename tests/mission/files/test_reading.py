import math
import subprocess
import sys

import pytest

from gavel.mission import Action, Pose, Robot, Task, load, load_tasks
from gavel.mission.model import Source

EVERY_KEY = """
    version: 1
    map: maps/office.yaml
    places: {dock: [0, 0], lab: [4.0, 2.5, 1.57]}
    robots:
      - {id: tb1, at: dock, speed: 0.3, radius: 0.2, capabilities: [arm], capacity: 2, home: dock}
    tasks:
      - {id: pick, at: lab, duration: 20, earliest_start: 1 min, latest_finish: 0:10:00}
      - id: drop
        at: {x: 8, y: -1}
        after: [pick]
        same_robot_as: pick
        requires: arm
        robot: tb1
        priority: 2
        action: {name: unload, parameters: {bay: 3}}
        repeatable: yes
"""


def test_every_key_is_read(write, tmp_path):
    (tmp_path / "maps").mkdir()
    site = write("", "maps/office.yaml")
    path = write(EVERY_KEY)

    mission = load(path)

    assert mission.map == site
    assert mission.robots == (Robot("tb1", Pose(0, 0), 0.3, 0.2, ("arm",), 2, Pose(0, 0)),)
    unload = Action("unload", {"bay": 3})
    assert mission.tasks == (
        Task("pick", Pose(4, 2.5, 1.57), 20, 60, 600),
        Task(
            "drop", Pose(8, -1), 0, 0, math.inf, ("pick",), "pick", ("arm",), "tb1", 2, unload, True
        ),
    )
    assert mission.sources["task", "drop"] == Source(str(path), 8)
    assert mission.sources["place", "lab"].line == 3


@pytest.mark.parametrize("tasks", ["", "tasks:", "tasks: []", "tasks: null"])
def test_a_fleet_may_wait_for_work(write, tasks):
    assert load(write(f"robots: [{{id: tb1, at: [0, 0]}}]\n{tasks}")).tasks == ()


@pytest.mark.parametrize(
    "name", ["no", "007", "1.10", "1e3", "0x1F", "true", "null", "1:30", "2026-01-02", "Küche"]
)
def test_ids_stay_as_typed(with_tasks, name):
    path = with_tasks(f"id: {name}, at: [0, 0]", f"id: b, at: [0, 0], after: {name}, action: null")
    first, second = load(path).tasks
    assert (first.id, second.after, second.action) == (name, (name,), None)


def test_json_numbers_used_as_ids_stay_as_typed(write):
    text = '{"robots": [{"id": "r", "at": [0, 0]}], "tasks": [{"id": 1.10, "at": [0, 0]}]}'
    assert load(write(text, "mission.json")).tasks[0].id == "1.10"


def test_action_parameters_keep_their_types(with_tasks):
    typed = "{a: 3, b: 3.0, c: '3', d: true, e: no, f: 007, g: [1, 2.5], h: [x, y]}"
    (task,) = load(
        with_tasks(f"id: t, at: [0, 0], action: {{name: go, parameters: {typed}}}")
    ).tasks
    expected = [3, 3.0, "3", True, "no", "007", (1.0, 2.5), ("x", "y")]
    assert repr(list(task.action.parameters.values())) == repr(expected)


def test_every_problem_is_reported_at_once_on_its_own_line(write, refusal):
    path = write("""
        robots:
          - {id: tb-1, at: [0, 0], capabilities: [camera]}
        tasks:
          - id: pick
            at: [1, 1]
            duraton: 20
            at: [2, 2]
          - id: drop
            at: [1, .nan]
            after: [pik]
            requires: [camra]
          - {id: pick, at: [0, 0], duration: -5}
    """)
    assert refusal(path) == [
        'mission.yaml:2: robot "tb-1": id is not a valid ROS namespace. Use letters, digits and '
        'underscores, with no digit first, like "tb_1".',
        'mission.yaml:6: task "pick" has an unknown key "duraton". Did you mean "duration"?',
        'mission.yaml:7: duplicate key "at", first on line 5. Keep one of them.',
        'mission.yaml:9: task "drop": at y: ".nan" is not a number. Write one like 2 or 0.25, '
        "with no unit.",
        'mission.yaml:10: task "drop" comes after "pik", which is not a task. Did you mean "pick"?',
        'mission.yaml:11: task "drop" requires "camra", a capability that no robot has. '
        'Did you mean "camera"?',
        'mission.yaml:12: task "pick": duration is -5. Make it 0 or more.',
        'mission.yaml:12: duplicate task id "pick". Give each task its own.',
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("deadline: 5", 'Did you mean "latest_finish"?'),
        ("duration: 1,5", "write 1.5, not 1,5"),
        ("duration: 1:30", "90 s (minutes and seconds) or 5400 s (hours and minutes)"),
        ("duration: [5]", "must be one value"),
        ("duration: 30, earliest_start: 10, latest_finish: 20", "shorter than the duration, 30 s"),
        ("priority: 1.5", "not a whole number"),
        ("priority: 3000000000", "limit of 2,147,483,647"),
        ("repeatable: maybe", "neither true nor false"),
        ("robot: tb2", 'not a robot. Did you mean "tb1"?'),
        ("same_robot_as: t", "names the task itself"),
        ("action: {parameters: {a: 1}}", 'has no "name"'),
        ("action: {name: a, parameters: {b: [1, x]}}", "mixes types"),
        ("action: {name: a, parameters: {b: {c: 1}}}", "or a list of one of those"),
        ("action: {name: a, parameters: {b: 9223372036854775808}}", "64 bits"),
    ],
)
def test_one_mistake_in_a_task_gives_one_message(with_tasks, refusal, keys, cause):
    (message,) = refusal(with_tasks(f"id: t, at: [0, 0], {keys}"))
    assert message.startswith("mission.yaml:3: ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("- a", "this is not a mission"),
        ("image: a.pgm", "a Nav2 map, not a mission"),
        ("tasks: []", 'has no "robots"'),
        ("robots: []", "has no robots"),
        ("robots: NULL", "has no robots"),
        ("version: 3\nnovelty: 1", "up to version 2, not 3"),
        ("robots: [{id: gavel, at: [0, 0]}]", "a name that Gavel uses"),
        ("robots: [{id: auctioneer, at: [0, 0]}]", "a name that Gavel uses"),
        ("robots: [{id: 007, at: [0, 0]}]", 'like "robot_007"'),
        ("robots: [{id: r, at: [0, 0], speed: 0}]", "above 0"),
        ("robots: [{id: r, at: [0, 0], overhead: 1}]", 'unknown key "overhead"'),
        ("robots: [{id: r, at: [1,5, 2,5]}]", "needs x and y"),
        ("places: {dock: [0, 0]}\nrobots: [{id: r, at: dok}]", 'Did you mean "dock"?'),
        ("places: {dock: [0]}\nrobots: [{id: r, at: dock}]", 'place "dock" needs x and y'),
        ("map: mision.yaml\nrobots: [{id: r, at: [0, 0]}]", 'Did you mean "mission.yaml"?'),
        ("map: mission.yaml\ngraph: mission.yaml\nrobots: [{id: r, at: [0, 0]}]", "Keep one"),
    ],
)
def test_one_mistake_outside_the_tasks_gives_one_message(write, refusal, text, cause):
    (message,) = refusal(write(text))
    assert cause in message


def test_messages_do_not_pass_on_terminal_escapes(with_tasks, refusal):
    (message,) = refusal(with_tasks(r'id: "\e[2J", at: [0, 0]'))
    assert r'"\x1b[2J" holds a line break or a control character' in message
    assert "\x1b" not in message


def test_problems_name_the_file_that_holds_them(write, refusal):
    write("id,at\na,lab\nb,lap\n", "jobs.csv")
    path = write("places: {lab: [1, 1]}\nrobots: [{id: r, at: lab, sped: 1}]\ntasks: jobs.csv")
    assert [line.split(" ")[0] for line in refusal(path)] == ["mission.yaml:2:", "jobs.csv:3:"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("more.yaml", "- {id: b, at: lab, after: [a], same_robot_as: a}"),
        ("more.yaml", "version: 1\ntasks: [{id: b, at: lab, after: a, same_robot_as: a}]"),
        ("more.json", '[{"id": "b", "at": "lab", "after": ["a"], "same_robot_as": "a"}]'),
        ("more.csv", "id,at,after,same_robot_as\nb,lab,a,a"),
        ("more.txt", "id\tat\tafter\tsame_robot_as\nb\tlab\ta\ta"),
    ],
)
def test_submitted_tasks_may_name_earlier_ones(write, name, text):
    tasks = load_tasks(write(text, name), places={"lab": Pose(1, 2)})
    assert tasks == (Task("b", Pose(1, 2), after=("a",), same_robot_as="a"),)


def test_submitted_tasks_may_not_form_a_cycle(write, refusal):
    path = write("id,x,y,after\na,0,0,b\nb,0,0,a", "more.csv")
    assert '"a" after "b" after "a"' in refusal(path, load_tasks, places={})[0]


def test_a_robot_pays_for_no_heavy_import():
    code = "import sys, gavel.mission; print({'networkx', 'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_benchmark_missions_load(shared):
    for path in [*shared.glob("missions/*/*.json"), shared / "missions/warehouse.yaml"]:
        mission = load(path)
        assert len(mission.tasks) + len(mission.robots) == path.read_text().count('at": [') + (
            path.read_text().count("at: [")
        )


def test_names_with_commas_between_them_are_several_as_in_a_table(write):
    mission = load(
        write("""
        robots:
          - id: r
            at: [0, 0]
            capabilities: lift, cold box
        tasks:
          - {id: "a, b", at: [0, 0], requires: lift}
          - {id: c, at: [0, 0], after: "a, b"}
    """)
    )
    assert (mission.robots[0].capabilities, mission.tasks[1].after) == (
        ("lift", "cold box"),
        ("a, b",),
    )


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("notes: Room #4", 'could be "Room" with a comment or all text'),
        ("action:\n      name: say\n      parameters:\n        item: Lot #7", "with a comment"),
        ("action:\n      name: lift\n      parameters:\n        by: 2,5", "the number 2.5 or text"),
        ("load: 2", "is no pickup"),
    ],
)
def test_what_would_be_lost_on_the_way_to_the_robot_is_refused(write, refusal, lines, cause):
    text = f"robots: [{{id: r, at: [0, 0]}}]\ntasks:\n  - id: 😀ü\n    at: [0, 0] #1\n    {lines}"
    (message,) = refusal(write(text))
    assert cause in message


def test_an_orders_load_is_its_pickups_and_must_fit_a_robot(with_tasks, refusal):
    robots = "{id: small, at: [0, 0]}, {id: big, at: [0, 0], capacity: 3}"
    order = "id: t, from: [0, 0], to: [1, 1], load: "
    assert [task.load for task in load(with_tasks(f"{order}3", robots=robots)).tasks] == [3, 1]
    for keys, cause in (("4", "3 at most"), ("2, robot: small", "1 at most"), ("0", "1 or more")):
        (message,) = refusal(with_tasks(order + keys, robots=robots))
        assert cause in message
