"""Valid random missions for property tests, and the thesis's worked examples.

Small grids and short lists of times make the awkward cases common: zero durations, tasks at one
place, windows with no slack, tied bids, no tasks and one robot.
"""

import json
import math
import random
from dataclasses import replace

from hypothesis import strategies as st

from gavel.errors import InputError
from gavel.mission.checks import validate
from gavel.mission.model import Mission, Pose, Robot, Task

FEATURES = frozenset(
    {"windows", "after", "mixed_robots", "capabilities", "pins", "priority", "same_robot_as"}
)
PLAIN = frozenset({"windows", "after"})


def features_of(method):
    """The features that a method honours."""
    if method in ("trade", "auction", "optimal"):
        return FEATURES
    return FEATURES - {"priority", "same_robot_as", "after" if method == "cbba" else None}


def random_mission(seed, *, tasks=12, robots=3, features=FEATURES, places=None, slack=1.0):
    """A mission with exactly this many tasks and robots. Some tasks may be impossible.

    `places` are the poses to choose from, by default on an open floor. `slack` stretches windows.
    """
    return _build(random.Random(seed), tasks, robots, features, places, slack)


@st.composite
def missions(draw, *, max_tasks=10, max_robots=3, features=FEATURES, places=None, slack=1.0):
    """A hypothesis strategy for `random_mission`, with any subset of the features."""
    chosen = {feature for feature in sorted(features) if draw(st.integers(0, 3))}
    tasks, robots = draw(st.integers(0, max_tasks)), draw(st.integers(1, max_robots))
    generator = random.Random(draw(st.integers(0, 2**32)))
    return _build(generator, tasks, robots, chosen, places, slack)


def _build(generator, task_count, robot_count, features, places, slack):
    if places is None:
        count = generator.choice([1, 2, 4, 30, 30])
        places = [Pose(generator.randint(0, 12), generator.randint(0, 12)) for _ in range(count)]
    robots = [_robot(generator, f"r{n + 1}", features, places) for n in range(robot_count)]
    durations = generator.choice([[0.0], [0.0, 0.0, 5.0], [0.0, 2.0, 4.3, 10.0], [3.0, 7.0]])
    pace = 15 / robot_count
    tasks, groups = [], {}
    for number in range(task_count):
        task = Task(f"t{number + 1}", generator.choice(places), generator.choice(durations))
        if "windows" in features and generator.random() < 0.8:
            opens = float(round(generator.choice([0, 1, 1, 1]) * (10 + pace * number)))
            room = generator.choice([0, 10, 20, 40, 15 + pace * task_count, math.inf]) * slack
            task = replace(task, earliest_start=opens, latest_finish=opens + task.duration + room)
        if "after" in features:
            parents = generator.sample(tasks, min(len(tasks), generator.choice([0, 0, 1, 1, 2])))
            task = replace(task, after=tuple(parent.id for parent in parents))
        if "priority" in features:
            task = replace(task, priority=generator.choice([0, 0, 0, 1, 2]))
        # Every group has one robot that suits all of its tasks, or the mission would be refused.
        robot, group = generator.choice(robots), []
        if "same_robot_as" in features and tasks and generator.random() < 0.35:
            partner = generator.choice(tasks).id
            robot, group = groups[partner]
            task = _bind(generator, task, partner, robot.capacity, group)
        if "capabilities" in features and robot.capabilities and generator.random() < 0.3:
            task = replace(task, requires=(generator.choice(robot.capabilities),))
        if "pins" in features and generator.random() < 0.15:
            task = replace(task, robot=robot.id)
        groups[task.id] = robot, group
        group.append(task)
        tasks.append(task)
    generator.shuffle(tasks)
    if "same_robot_as" in features and generator.random() < 0.5:
        # Loads of up to 3 on robots of three times the room: whatever fitted before still does.
        sizes = {task.pickup: generator.choice([1, 2, 3]) for task in tasks}
        tasks = [replace(task, load=sizes.get(task.id, 1)) for task in tasks]
        robots = [replace(robot, capacity=3 * robot.capacity) for robot in robots]
    return Mission(tuple(robots), tuple(tasks))


def with_ties(mission, seed, share=0.4, gaps=True):
    """The mission with about this share of its tasks tied to earlier ones, where that is valid."""
    dice, tasks = random.Random(f"{seed}/ties"), list(mission.tasks)
    for at, task in enumerate(tasks):
        earlier = [other.id for other in tasks if int(other.id[1:]) < int(task.id[1:])]
        if not earlier or dice.random() > share:
            continue
        least = dice.choice([0.0, 0.0, 3.0, 12.0])
        both = {"min_gap": least, "max_gap": least + dice.choice([0, 5, 25, math.inf])}
        first = {"starts_with": dice.choice(earlier)}
        after = {"after": task.after or (dice.choice(earlier),)}
        ties = dice.choice([first, first, first | both, after | both]) if gaps else first
        tasks[at] = replace(task, **ties)
        try:
            validate(replace(mission, tasks=tuple(tasks)))
        except InputError:
            tasks[at] = task
    return replace(mission, tasks=tuple(tasks))


def _robot(generator, name, features, places):
    robot = Robot(name, generator.choice(places), speed=1.0)
    if "mixed_robots" in features:
        robot = replace(
            robot,
            speed=generator.choice([0.5, 1.0, 2.0]),
            radius=generator.choice([0.1, 0.2]),
            overhead=generator.choice([0.0, 0.0, 1.5]),
        )
    if "capabilities" in features:
        capabilities = generator.sample(["arm", "camera"], generator.randint(0, 2))
        robot = replace(robot, capabilities=tuple(capabilities))
    if "same_robot_as" in features:
        robot = replace(robot, capacity=generator.choice([1, 1, 2]))
    return robot


def _bind(generator, task, partner, capacity, group):
    """Bind the task to its partner's robot: mostly as a delivery, sometimes in either order."""
    since = group[[other.id for other in group].index(partner) + 1 :]
    loads = sum(other.same_robot_as in other.after for other in since)
    after = tuple(parent for parent in task.after if parent != partner)
    if loads < capacity and generator.random() < 0.8:
        after += (partner,)
    return replace(task, same_robot_as=partner, after=after)


def write_one_way_graph(path):
    """Write a route graph: a one-way ring, and a dead end off it. Returns its nodes as poses."""
    nodes = [(0, 0), (6, 0), (12, 0), (12, 8), (6, 8), (0, 8), (6, 14)]
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (4, 6)]

    def feature(shape, coordinates, **properties):
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    features = [feature("Point", node, id=index) for index, node in enumerate(nodes)]
    features += [
        feature("MultiLineString", [[nodes[a], nodes[b]]], id=100 + index, startid=a, endid=b)
        for index, (a, b) in enumerate(edges)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return [Pose(*node) for node in nodes]


def thesis_example(durations=(2, 3, 5, 5)):
    """Section 4.3.6. With durations (2, 4, 2, 4) it is section 4.4."""
    places = [Pose(0, 0), Pose(7, 0), Pose(0, 4), Pose(7, 4)]
    windows = [(0, 12), (5, 18), (2, 18), (0, 20)]
    return Mission(
        robots=(Robot("r1", Pose(4, 0), speed=1), Robot("r2", Pose(4, 4), speed=1)),
        tasks=tuple(Task(f"t{n + 1}", places[n], durations[n], *windows[n]) for n in range(4)),
    )


def on_a_line(robots, *tasks):
    """Robots r1, r2... that drive 1 m/s on the x axis. Give each one's x, or a dict of fields."""
    fields = [robot if isinstance(robot, dict) else {"at": robot} for robot in robots]
    return Mission(
        tuple(
            Robot(f"r{n + 1}", **{"speed": 1.0, **robot, "at": Pose(robot["at"], 0)})
            for n, robot in enumerate(fields)
        ),
        tasks,
    )


def task_at(name, x, duration=0.0, **fields):
    """A task on the x axis."""
    return Task(name, Pose(x, 0), duration, **fields)
