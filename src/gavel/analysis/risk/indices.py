"""Which tasks are at risk, from many runs of one mission (thesis 6.7).

A task's z (Eq. 6.3) is its share of all delays, divided by the number of runs. Its SSI is z times
the deviation of its start, over the largest of any task, and so shrinks as runs are added. Its CDC
is z times the makespan's lateness summed over the runs, so the CDCs add up to the mean lateness.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from gavel.analysis.heat_map import HeatMap
from gavel.mission.model import EPSILON
from gavel.protocol.result import RunResult, TaskResult
from gavel.travel.router import Floats

RISK_VERSION = 1
RISK_COLUMNS = (
    *("task", "p_fail", "p_fail_low", "p_fail_high", "p_delay", "p_delay_low", "p_delay_high"),
    *("ssi", "cdc", "p_on_time_given_predecessors", "planned_start"),
    *("start_mean", "start_deviation", "start_p5", "start_p50", "start_p95", "extend_by", "advice"),
    *("p_late", "p_late_low", "p_late_high", "widen_by", "move_due_by"),
)
NEVER_MADE = "its series had ended"

_Z = NormalDist().inv_cdf(0.975)
_BINS = 20


@dataclass
class Runs:
    """A row for each run, and in it a column for each of `tasks`. Unknown times are NaN."""

    tasks: Sequence[str]
    starts: list[Floats] = field(default_factory=list)
    planned: list[Floats] = field(default_factory=list)
    failed: list[Any] = field(default_factory=list)
    succeeded: list[Any] = field(default_factory=list)
    unended: list[Any] = field(default_factory=list)  # The run was stopped, or its bag cut, first.
    late: list[Any] = field(default_factory=list)
    makespans: list[float] = field(default_factory=list)
    planned_makespans: list[float] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # Of each task's first failure.
    heat: HeatMap = field(default_factory=HeatMap)

    def __len__(self) -> int:
        return len(self.makespans)

    def add(self, result: RunResult, planned: Mapping[str, float], planned_makespan: float) -> None:
        unlisted = "open" if result.was_stopped else "failed"
        outcomes = [
            result.tasks.get(name) or TaskResult(name, unlisted, None, None, None, NEVER_MADE)
            for name in self.tasks
        ]
        self.late.append(np.array([bool(task.late) for task in outcomes], dtype=bool))
        self.starts.append(np.array([task.start for task in outcomes], dtype=np.float64))
        self.planned.append(np.array([planned.get(name, math.nan) for name in self.tasks]))
        self.failed.append(np.array([task.status == "failed" for task in outcomes], dtype=bool))
        self.succeeded.append(np.array([t.status == "succeeded" for t in outcomes], dtype=bool))
        self.unended.append(np.array([not task.has_ended for task in outcomes], dtype=bool))
        self.makespans.append(result.makespan)
        self.planned_makespans.append(planned_makespan)
        for task in outcomes:
            if task.status == "failed":
                self.reasons.setdefault(task.task, task.reason or "")

    def merge(self, other: "Runs") -> None:
        rows = "starts", "planned", "failed", "succeeded", "unended", "late"
        for name in (*rows, "makespans", "planned_makespans"):
            getattr(self, name).extend(getattr(other, name))
        self.reasons = other.reasons | self.reasons
        self.heat.merge(other.heat)


def assess(
    runs: Runs, parents: Mapping[str, Sequence[str]], tolerance: float, due: Collection[str] = ()
) -> dict[str, Any]:
    """The document of `gavel risk --json`, before advice.

    A task is delayed if it starts over `tolerance` seconds after its planned start, and on time if
    it starts by then. `parents` are the tasks that each one directly depends on. Those that
    are `due` may be done, but late. Each chance is a share of the runs in which it is known.
    """
    count, column_of = len(runs), {name: column for column, name in enumerate(runs.tasks)}
    starts, planned, failed = np.array(runs.starts), np.array(runs.planned), np.array(runs.failed)
    ended = ~np.array(runs.unended, dtype=bool)
    decided = ended | ~np.isnan(starts)  # Whether it is known if a task was delayed.
    allowed = planned + tolerance + EPSILON
    delayed, on_time = starts > allowed, starts <= allowed
    spreads = [_distribution(column[~np.isnan(column)]) for column in starts.T]
    deviations = [spread["deviation"] if spread else 0.0 for spread in spreads]
    widest = max(deviations, default=0.0)
    makespans, finished = np.array(runs.makespans), _finished(np.array(runs.succeeded), planned)
    # Eq. 6.2 has the two makespans the other way round. Here lateness is positive.
    overruns = makespans - np.array(runs.planned_makespans)
    lateness = math.fsum(np.where(finished, overruns, np.maximum(overruns, 0.0)))
    weights = delayed.sum(axis=0) / (count * max(int(delayed.sum()), 1))  # Eq. 6.3

    misses = np.array(runs.late).sum(axis=0).tolist()

    def assess_task(name: str, column: int) -> dict[str, Any]:
        failures, delays = int(failed[:, column].sum()), int(delayed[:, column].sum())
        condition = on_time[:, [column_of[parent] for parent in parents[name]]].all(axis=1)
        condition &= decided[:, column]
        endings = int(ended[:, column].sum())
        plans = planned[:, column][~np.isnan(planned[:, column])]
        given = on_time[condition, column] if len(plans) else ()
        punctual = int(np.count_nonzero(given))
        return {
            "task": name,
            **_chance("p_fail", failures, endings),
            **_chance("p_delay", delays, int(decided[:, column].sum())),
            "ssi": float(weights[column] * deviations[column] / widest) if widest else 0.0,
            "cdc": float(weights[column] * lateness) + 0.0,
            **_chance("p_on_time_given_predecessors", punctual, len(given)),
            "planned_start": float(np.median(plans)) if len(plans) else None,
            "start": spreads[column],
            **dict.fromkeys(("extend_by", "widen_by", "move_due_by")),
            "advice": None,
            **_chance("p_late", misses[column], endings if name in due else 0),
            "unknown_runs": count - endings,
        }

    known = int(np.count_nonzero(failed.any(axis=1) | ended.all(axis=1)))
    whole = known - int(np.count_nonzero(failed.any(axis=1)))
    return {
        "version": RISK_VERSION,
        "runs": count,
        "unknown_runs": count - known,
        **_chance("p_complete", whole, known),
        "planned_makespan": float(np.median(runs.planned_makespans)),
        "makespan": _distribution(makespans[finished] if finished.any() else makespans),
        "makespan_runs": int(finished.sum()),
        "tasks": [assess_task(name, column) for name, column in column_of.items()],
        "heat": runs.heat.to_json(),
    }


def _chance(name: str, hits: int, count: int) -> dict[str, Any]:
    return {
        name: hits / count if count else None,
        f"{name}_interval": wilson_interval(hits, count) if count else None,
    }


def _finished(succeeded: Any, planned: Floats) -> Any:
    """For each run, whether it did all the work. One that drops a task ends early, and is not fast.

    A task that no plan held and no run did is no part of that work.
    """
    is_work = succeeded.any(axis=0) | ~np.isnan(planned).all(axis=0)
    return succeeded[:, is_work].all(axis=1)


def wilson_interval(hits: int, count: int) -> list[float]:
    """At 95%. Unlike the normal one, it says something when nothing was seen."""
    centre = (hits + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return [centre - half if hits else 0.0, centre + half if hits < count else 1.0]


def risk_rows(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The tasks, flat, with `RISK_COLUMNS`."""
    return [
        {
            **task,
            **{
                f"{chance}_{end}": (task[f"{chance}_interval"] or (None, None))[index]
                for chance in ("p_fail", "p_delay", "p_late")
                for index, end in enumerate(("low", "high"))
            },
            **{
                f"start_{key}": task["start"] and task["start"][key]
                for key in ("mean", "deviation", "p5", "p50", "p95")
            },
        }
        for task in document["tasks"]
    ]


def _distribution(times: Floats) -> dict[str, Any] | None:
    """`histogram` has equal bins from `min` to `max`."""
    if not len(times):
        return None
    low, high = float(times.min()), float(times.max())
    varies = high - low > 1000 * EPSILON
    return {
        "mean": float(times.mean()),
        "deviation": float(times.std()) if varies else 0.0,
        **dict(zip(("p5", "p50", "p95"), np.percentile(times, (5, 50, 95)).tolist(), strict=True)),
        "min": low,
        "max": high,
        "histogram": np.histogram(times, _BINS)[0].tolist() if varies else [len(times)],
    }
