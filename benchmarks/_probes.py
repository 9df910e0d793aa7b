"""The measurements of `beside`: `python _probes.py NAME DATA` prints one as JSON.

They run on whichever Gavel and `benchmarks` are on the path, so they use only what the first
release has too. Each gives its figures, and something to compare the results by.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gavel
from benchmarks._instances import checked_plan
from benchmarks.scale import _LAUNCHER
from gavel.mission import Mission, Pose, Robot, Task, dump, load
from gavel.planning import trading
from gavel.travel.site import Site

Figures = dict[str, float]


def _unconstrained(tasks: int) -> Mission:
    dice = random.Random(0)
    spots = [Pose(dice.uniform(0, 100), dice.uniform(0, 100)) for _ in range(8 + tasks)]
    robots = tuple(Robot(f"r{n}", at, speed=1.0) for n, at in enumerate(spots[:8]))
    return Mission(robots, tuple(Task(f"t{n}", at, 20) for n, at in enumerate(spots[8:])))


def _command(*arguments: object) -> tuple[dict, Figures]:
    command = [sys.executable, "-m", "gavel", *map(str, arguments), "--json"]
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command], text=True)
    seconds = time.perf_counter() - began
    text, processor, peak = output.rsplit(maxsplit=2)
    megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return json.loads(text), {"wall s": seconds, "processor s": float(processor), "MB": megabytes}


def growth(data: Path) -> Figures:
    figures = {}
    for tasks in (20, 200, 2000):  # The first only loads the code.
        began = time.process_time()
        result = gavel.simulate(_unconstrained(tasks), method="auction")
        figures[f"{tasks} tasks, processor s"] = time.process_time() - began
    _, few, many = figures.values()
    return dict(list(figures.items())[1:]) | {"ratio": many / few, "makespan": result.makespan}


def awards(data: Path) -> Figures:
    from benchmarks.dds import prepared

    with prepared(_unconstrained(1000), failover=False, method="auction") as fleet:
        begin, end = fleet.allocate()
    return {"wall s": end - begin}


def drain(data: Path) -> Figures:
    from benchmarks.dds import draw_mission, prepared, reauctions

    mission = draw_mission(data / "data/maps/warehouse.yaml", robots=10, tasks=30)
    with prepared(mission, failover=True, method="auction") as fleet:
        fleet.allocate()
        _, lasts, moved = zip(*(row for _ in range(3) for row in reauctions(fleet)), strict=True)
    return {"median ms": statistics.median(lasts), "tasks moved": statistics.mean(moved)}


def orders(data: Path, name: str = "orders") -> Figures:
    path = data / f"missions/shift/{name}.json"
    result, figures = _command("simulate", path)
    finishes = {task["task"]: task["finish"] for task in result["tasks"]}
    ready = {task.id: task.earliest_start for task in load(path).tasks}
    deliveries = [task for task in load(path).tasks if task.same_robot_as]
    waits = [finishes[task.id] - ready[task.same_robot_as] for task in deliveries]
    return {"processor s": figures["processor s"], "mean wait, s": statistics.mean(waits)}


def batteries(data: Path) -> Figures:
    return orders(data, "batteries")


def places(data: Path) -> Figures:
    """Robots and tasks are anywhere on the largest part of the floor. No cache has the ways."""
    map, dice = (data / "data/maps/warehouse.yaml").resolve(), np.random.default_rng(0)
    site = Site(map=map)
    router, (left, bottom, right, top) = site.router(0.22), site.map.bounds
    drawn = (Pose(*at) for at in dice.uniform((left, bottom), (right, top), (20_000, 2)).tolist())
    free = list(filter(router.is_free, drawn))
    is_reached = max(np.isfinite(router.distances(free[:5], free)), key=np.count_nonzero)
    spots = [at for at, reached in zip(free, is_reached, strict=True) if reached][:10_200]
    assert len(spots) == 10_200
    robots = tuple(Robot(f"r{n}", at, radius=0.22) for n, at in enumerate(spots[:200]))
    tasks = tuple(Task(f"t{n}", at, 20) for n, at in enumerate(spots[200:]))
    usage = subprocess.check_output([sys.executable, "-m", "gavel", "plan", "--help"], text=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.json")
        path.write_text(dump(Mission(robots, tasks, map=map)))
        plan, figures = _command("plan", path, *["--no-traffic"] * ("--no-traffic" in usage))
    return {"wall s": figures["wall s"], "MB": figures["MB"], "makespan": plan["makespan"]}


def large(data: Path) -> Figures:
    missions = [load(path) for path in sorted(data.glob("missions/large/*.json"))]
    references = [checked_plan(mission, "pia").makespan for mission in missions]
    return {
        f"share of pIA's makespan in {seconds} s": statistics.geometric_mean(
            checked_plan(mission, "trade", time_limit=seconds, seed=seed).makespan / reference
            for mission, reference in zip(missions, references, strict=True)
            for seed in range(3)
        )
        for seconds in (5, 10)
    }


if __name__ == "__main__":
    trading.prepare()  # Compiling happens once for an installation, and is not what is measured.
    print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))
