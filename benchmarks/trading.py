"""Trading beside pIA, the proven optimum, PyVRP and OR-Tools, with equal cores and time.

Gavel uses every core, so each peer runs once on every core and its best plan counts. Every plan
passes the checker. For some parts only: `python -m benchmarks.trading --data DIR PART...`.
"""

import importlib
import itertools
import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import click

from benchmarks._common import Skipped, files, print_table, progress
from benchmarks._instances import checked_plan, of_class, with_random_graphs
from gavel.mission import Mission, load
from gavel.planning import trading
from gavel.planning.generate import combined_mission, delivery_mission
from tests.support.check_plan import check_plan
from tests.support.orders import timed

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

DEPENDENCY_INSTANCES = ("C101", "R101", "RC101")
SEEDS = range(3)  # Of each size of generated mission.


class Result(NamedTuple):
    tasks: int
    makespan: float
    distance: float

    @classmethod
    def of(cls, document: dict[str, Any]) -> "Result":
        tasks = sum(map(len, document["schedules"].values()))
        return cls(tasks, document["makespan"], document["distance"])


def _gavel(mission: Mission, method: str, **options: Any) -> Result:
    return Result.of(checked_plan(mission, method, **options).to_json())


class Peers:
    """A process for each core, in which the other solvers run."""

    def __init__(self, pool: ProcessPoolExecutor) -> None:
        self._pool = pool

    def pyvrp(self, mission: Mission, seconds: float) -> Result:
        results = self._run(_solver("pyvrp"), mission, seconds)
        return min(results, key=lambda result: (-result.tasks, result.distance))

    def ortools(self, mission: Mission, seconds: float, objective: str) -> Result:
        results = self._run(partial(_solver("ortools"), objective=objective), mission, seconds)
        measure = "distance" if objective == "distance" else "makespan"
        return min(results, key=lambda result: (-result.tasks, getattr(result, measure)))

    def _run(self, solve: Callable[..., Any], mission: Mission, seconds: float) -> list[Result]:
        found = self._pool.map(partial(solve, mission, seconds), range(CORES))
        documents = [timed(mission, orders) for orders in found]
        for document in documents:
            check_plan(mission, document)
        return list(map(Result.of, documents))


@contextmanager
def peers() -> Iterator[Peers]:
    """Also compiles trading, which is not what is measured."""
    if reason := trading.prepare():
        raise Skipped(reason)
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        yield Peers(pool)


def _solver(name: str) -> Any:
    try:
        return importlib.import_module(f"benchmarks._{name}").solve
    except ImportError as error:
        raise Skipped(f"it needs `pip install 'pyvrp>=0.14' ortools` ({error}).") from None


def _generated(*sizes: tuple[int, int]) -> dict[str, Mission]:
    """`gavel generate combined` for so many robots and tasks, by names that end with the seed."""
    return {
        f"{robots}x{tasks}-{seed}": combined_mission(tasks, robots, seed=seed)
        for (robots, tasks), seed in itertools.product(sizes, SEEDS)
    }


def dependencies(data: Path | None, peers: Peers) -> list[float]:
    """Returns trading's makespan as a share of pIA's, and of OR-Tools'."""
    missions = {}
    cases = itertools.product(DEPENDENCY_INSTANCES, ("dense", "sparse"))
    for seed, (name, graph) in enumerate(cases):
        [path] = files(data, f"data/solomon/{name}.txt")
        [missions[f"{name}-{graph}"]] = with_random_graphs(path, graph == "dense", [seed])
    title = f"100 tasks on Solomon's places, with the graphs of seeds 0 to {len(missions) - 1}"
    return _against_pia(title, missions, peers, seconds=2)


def _large(data: Path | None, peers: Peers) -> None:
    missions = {}
    for name, graph in (("C1_10_1", "dense"), ("R1_10_1", "sparse")):
        [path] = files(data, f"data/homberger/{name}.vrp")
        [missions[f"{name}-{graph}"]] = with_random_graphs(path, graph == "dense", [0])
    _against_pia("1,000 tasks on Gehring and Homberger's places", missions, peers, seconds=10)


def _against_pia(
    title: str, missions: dict[str, Mission], peers: Peers, *, seconds: float
) -> list[float]:
    rows, ratios = [], []
    for name, mission in progress(missions.items(), "Against pIA"):
        ours, pia = _gavel(mission, "trade", time_limit=seconds), _gavel(mission, "pia")
        others = (pia.makespan, peers.ortools(mission, 10, "balanced").makespan)
        ratios.append([ours.makespan / other if other else float("nan") for other in others])
        cells = (f"{other:.1f} ({r:.3f})" for other, r in zip(others, ratios[-1], strict=True))
        rows.append((name, f"{ours.makespan:.1f}", *cells))
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    print_table(
        f"Makespans of {title}. In brackets is trading's as a share of each:",
        ("Mission", f"Trade, {seconds} s", "pIA", "OR-Tools, 10 s"),
        [*rows, ("Geometric mean", "", *(f"({share:.3f})" for share in means))],
    )
    return means


def _small(data: Path | None, peers: Peers) -> None:
    rows, gaps = [], []
    for name, mission in progress(_generated((2, 8), (3, 12)).items(), "Small"):
        theirs = peers.ortools(mission, 1, "makespan")
        ours = _gavel(mission, "trade", objective="makespan", time_limit=1)
        best = checked_plan(mission, "optimal")
        gaps.append([result.makespan / best.makespan - 1 for result in (ours, theirs)])
        optimum = _brief(Result.of(best.to_json())) + ", not proven" * (not best.proven)
        rows.append((name, optimum, *map(_brief, (ours, theirs))))
    means = (f"{mean(column):+.2%}" for column in zip(*gaps, strict=True))
    print_table(
        "Tasks / makespan on small generated missions, with the objective `makespan`.",
        ("Mission", "Optimum", "Trade, 1 s", "OR-Tools, 1 s"),
        [*rows, ("Mean gap", "", *means)],
    )


def _combined(data: Path | None, peers: Peers) -> None:
    rows = []
    for name, mission in progress(_generated((2, 16), (10, 100)).items(), "Combined"):
        seconds = trading.default_time_limit(len(mission.tasks))
        results = [_gavel(mission, method) for method in ("trade", "pia")]
        results.append(peers.ortools(mission, seconds, "balanced"))
        rows.append((name, len(mission.tasks), f"{seconds:.2f}", *map(_brief, results)))
    print_table(
        "Tasks / makespan with windows and precedence, in trading's default time.",
        ("Mission", "Tasks", "Seconds", "Trade", "pIA", "OR-Tools"),
        rows,
    )


def _brief(result: Result) -> str:
    return f"{result.tasks} / {result.makespan:.1f}"


def solomon(data: Path | None, peers: Peers) -> list[tuple[int, float | None]]:
    """Returns for each class how many more tasks trading places, and its share more distance."""
    paths, results = files(data, "data/solomon/*.txt"), {}
    for path in progress(paths, "Solomon"):
        mission = load(path, robots=10)
        ours = _gavel(mission, "trade", objective="distance", time_limit=2)
        results[path] = (ours, peers.pyvrp(mission, 2))
    rows, classes = [], []
    for name in ("R1", "C1", "RC1", "R2", "C2", "RC2"):
        if pairs := [results[path] for path in of_class(paths, name)]:
            whole = [(a.distance, b.distance) for a, b in pairs if a.tasks == b.tasks == 100]
            gap = sum(a for a, _ in whole) / sum(b for _, b in whole) - 1 if whole else None
            cell = "" if gap is None else f"{gap:+.2%} on {len(whole)} of {len(pairs)}"
            rows.append((name, *(_means(column) for column in zip(*pairs, strict=True)), cell))
            classes.append((sum(a.tasks - b.tasks for a, b in pairs), gap))
    print_table(
        "Mean tasks / distance on Solomon's instances: 10 robots, 2 s, the objective `distance`.",
        ("Class", "Trade", "PyVRP", "Distance against PyVRP where both place all"),
        rows,
    )
    return classes


def _deliveries(data: Path | None, peers: Peers) -> None:
    rows = []
    for capacity in progress((1, 3), "Deliveries"):
        results = [
            (
                _gavel(mission, "trade", objective="distance", time_limit=2),
                _gavel(mission, "auction", objective="distance"),
                peers.pyvrp(mission, 2),
                peers.ortools(mission, 2, "distance"),
            )
            for mission in (delivery_mission(100, 6, capacity=capacity, seed=n) for n in SEEDS)
        ]
        rows.append((capacity, *(_means(column) for column in zip(*results, strict=True))))
    print_table(
        "Mean tasks / distance on 3 missions of 50 pickups and deliveries: 6 robots, 2 s, "
        "the objective `distance`.",
        ("Capacity", "Trade", "Auction", "PyVRP", "OR-Tools"),
        rows,
    )


def _means(results: tuple[Result, ...]) -> str:
    return f"{mean(r.tasks for r in results):.2f} / {mean(r.distance for r in results):.1f}"


PARTS: dict[str, Callable[[Path | None, Peers], object]] = {
    "precedence": dependencies,
    "large": _large,
    "small": _small,
    "combined": _combined,
    "solomon": solomon,
    "deliveries": _deliveries,
}


def run(data: Path | None, parts: tuple[str, ...] = ()) -> None:
    with peers() as others:
        for name in parts or PARTS:
            try:
                PARTS[name](data, others)
            except Skipped as why:
                print(f"Skipped {name}: {why}\n")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(parts: tuple[str, ...], data: Path | None) -> None:
    """Run the named parts of the trading benchmark, or all of them."""
    run(data, parts)


if __name__ == "__main__":
    main()
