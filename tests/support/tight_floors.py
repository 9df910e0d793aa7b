"""Random floors of single lanes, and an exhaustive search that shares nothing with the planner.

`python -m tests.support.tight_floors 1000` runs so many seeds. With `7 8` it runs seed 7.
"""

import collections
import random
import sys

from gavel.mission import Pose, Robot, Task
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run

REPORTED_WITHIN = 60  # Seconds for which a robot may stand before it is said to have no room.


def beside(tile):
    x, y = tile
    return [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]


def draw(seed):
    """Tiles of a metre that make corridors, pockets and loops, and each robot's start and goals."""
    dice = random.Random(f"{seed}/tight")
    robots = dice.randint(3, 6)
    size, tiles, loops = robots + dice.randint(3, 12), {(0, 0)}, dice.choice([0, 0, 0.1, 0.4])
    while len(tiles) < size:
        (x, y), (east, north) = dice.choice(sorted(tiles)), dice.choice(beside((0, 0)))
        for _ in range(dice.randint(1, 5)):
            x, y = x + east, y + north
            is_lane = sum(other in tiles for other in beside((x, y))) == 1
            if len(tiles) == size or not (is_lane or dice.random() < loops):
                break
            tiles.add((x, y))
    left, bottom = (min(axis) - 1 for axis in zip(*tiles, strict=True))
    tiles = sorted((x - left, y - bottom) for x, y in tiles)
    goals = [dice.sample(tiles, dice.choice([0, 1, 1, 2]) or not robot) for robot in range(robots)]
    return tiles, dice.sample(tiles, robots), goals


def reachable(tiles, starts, robot):
    """Every tile to which one robot can get, if robots step from tile to tile, one at a time."""
    first = starts[robot], frozenset(starts)
    seen, queue = {first}, collections.deque([first])
    while queue:
        own, taken = queue.popleft()
        for tile in taken:
            for to in beside(tile):
                if to in tiles and to not in taken:
                    state = to if tile == own else own, taken - {tile} | {to}
                    if state not in seen:
                        seen.add(state)
                        queue.append(state)
    return {own for own, _ in seen}


def run(seed):
    tiles, starts, goals = draw(seed)
    dice = random.Random(f"{seed}/bodies")
    if dice.random() < 0.2:
        edges = [(tiles.index(a), tiles.index(b)) for a in tiles for b in beside(a) if b in tiles]
        site = graph_site({at: (x + 0.5, y + 0.5) for at, (x, y) in enumerate(tiles)}, edges)
    else:
        width, height = (max(axis) + 2 for axis in zip(*tiles, strict=True))
        rows = ["".join("#."[(x, y) in tiles] for x in range(width)) for y in range(height)]
        site, _ = drawn("\n".join(rows[::-1]), tile=1.0, cells=dice.choice([10, 20]))
    radii = dice.choice([[0.22], [0.25], [0.2, 0.25]])
    robots = [
        Robot(f"r{at}", Pose(x + 0.5, y + 0.5), speed=0.5, radius=dice.choice(radii))
        for at, (x, y) in enumerate(starts)
    ]
    tasks = [
        Task(f"r{at}-{number}", Pose(x + 0.5, y + 0.5), duration=5, robot=f"r{at}")
        for at, places in enumerate(goals)
        for number, (x, y) in enumerate(places)
    ]
    return Run(robots, tasks, (), site=site, method="auction").finish()


def failure(seed):
    """Every move can be undone, so a task can be done at any time if it can at the start."""
    tiles, starts, goals = draw(seed)
    done = run(seed)
    for robot, places in enumerate(goals):
        for number, tile in enumerate(places):
            task = done.tasks[f"r{robot}-{number}"]
            if task.status == "succeeded":
                continue
            if "no room" not in task.reason or tile in reachable(set(tiles), starts, robot):
                return f"seed {seed}: r{robot}-{number} {task.status}: {task.reason}"
    for wait in done.told("waited"):
        if "room to get past" in wait.text and wait.seconds > REPORTED_WITHIN:
            return f"seed {seed}: {wait.text}"
    return None


if __name__ == "__main__":
    failures = [print(text) for seed in range(*map(int, sys.argv[1:])) if (text := failure(seed))]
    sys.exit(f"{len(failures)} failed" if failures else 0)
