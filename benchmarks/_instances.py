"""The public instances by class, and planning that checks every plan it reports."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

from scipy.cluster.vq import kmeans2

import gavel
from gavel.analysis.tables import rows_of
from gavel.mission import Mission, load
from gavel.planning import Plan, PlanOptions, plan
from gavel.planning.generate import with_precedence
from gavel.travel.router import points
from tests.support.check_plan import check_plan


def of_class(paths: Sequence[Path], name: str) -> list[Path]:
    """The files of a class such as "R", "RC" or "RC1"."""
    return [path for path in paths if re.match(rf"{name}[\d_]", path.name.upper())]


def with_random_graphs(path: Path, dense: bool, seeds: Iterable[int]) -> Iterator[Mission]:
    """Section 5.6: an instance's places, with 10 s tasks and for each seed a precedence graph."""
    instance = load(path, robots=100)
    tasks = tuple(replace(task, duration=10.0) for task in instance.tasks)
    mission = Mission(instance.robots[: len(tasks) // (20 if dense else 10)], tasks)
    places, is_clustered = points([task.at for task in tasks]), not of_class([path], "R")
    clusters = kmeans2(places, len(tasks) // 10, minit="++", seed=0)[1] if is_clustered else []
    for seed in seeds:
        yield with_precedence(mission, dense=dense, clusters=list(clusters), seed=seed)


def checked_plan(mission: Mission, method: str, **options: Any) -> Plan:
    result = plan(mission, PlanOptions(method=method, **options))
    check_plan(mission, result.to_json())
    return result


def placed(result: Plan) -> int:
    return sum(map(len, result.schedules.values()))


def compared(missions: Sequence[Mission], **factors: Any) -> list[dict[str, Any]]:
    """The rows of `gavel.compare`."""
    return list(rows_of(gavel.compare(missions, measure=_check, **factors).runs))


def _check(mission: Mission, result: Plan) -> dict[str, float]:
    check_plan(mission, result.to_json())
    return {}


def mean_of(runs: Iterable[dict[str, Any]], figure: str, **where: Any) -> float:
    """The figure's mean over the runs that have these values."""
    return mean(run[figure] for run in runs if where.items() <= run.items())
