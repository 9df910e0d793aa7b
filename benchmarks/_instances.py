"""The public instances by class, and planning that checks every plan it reports."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import Any

from gavel.mission import Mission
from gavel.planning import Plan, PlanOptions, plan
from tests.support.check_plan import check_plan


def of_class(paths: Sequence[Path], name: str) -> list[Path]:
    """The files of a class such as "R", "RC" or "RC1"."""
    return [path for path in paths if re.match(rf"{name}[\d_]", path.name.upper())]


def checked_plan(mission: Mission, method: str, **options: Any) -> Plan:
    result = plan(mission, PlanOptions(method=method, **options))
    check_plan(mission, result.to_json())
    return result


def placed(result: Plan) -> int:
    return sum(map(len, result.schedules.values()))


def means(results: Sequence[Plan]) -> str:
    """Mean tasks / makespan / distance."""
    makespan, distance = mean(r.makespan for r in results), mean(r.distance for r in results)
    return f"{mean(map(placed, results)):.1f} / {makespan:.0f} / {distance:.0f}"
