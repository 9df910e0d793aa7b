"""What to change so that a task at risk is done in 95% of runs."""

import graphlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from gavel.mission.model import EPSILON, Task
from gavel.travel.router import Floats

TARGET = 0.95
_SURENESS = 0.9  # That an extension which is read off a sample does reach the target.


def at_risk(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [task for task in document["tasks"] if task["p_fail"] > 1 - TARGET + 1e-9]


def advise(
    document: Mapping[str, Any],
    tasks: Mapping[str, Task],
    parents: Mapping[str, Sequence[str]],
    unhurried: Mapping[str, Floats],
    reasons: Mapping[str, str],
) -> None:
    """Fill in `advice` and `extend_by`.

    A failed run does not tell how late its task would have been. So `unhurried` holds each planned
    task's starts with every deadline lifted, infinite where it fails even so.
    """
    entries = {entry["task"]: entry for entry in document["tasks"]}
    risky = {entry["task"] for entry in at_risk(document)}
    pushed_by: dict[str, str | None] = {}  # The nearest task before it that is to get more time.
    for name in graphlib.TopologicalSorter(parents).static_order():
        entry, task, starts = entries[name], tasks[name], unhurried.get(name)
        over = math.nan if starts is None else _upper_quantile(starts) - task.latest_start
        cause = next((parent for parent in task.after if parent in risky), None)
        pusher = pushed_by[name] = next(filter(None, map(pushed_by.get, parents[name])), None)
        if EPSILON < over < math.inf and (name in risky or pusher):
            entry["extend_by"], pushed_by[name] = _round_up(over), name
            text = f"extend {name}'s deadline by {entry['extend_by']:.0f} s for {TARGET:.0%}"
            text += "" if name in risky else f", if {pusher}'s is extended"
        elif name not in risky:
            continue
        elif cause:
            text = f"{name} fails when {cause} does: see to {cause} first"
        elif entry["planned_start"] is None:
            text = f"{name} is not in the plan: {reasons[name]}"
        elif starts is None:
            text = f"{name} has failed because {reasons[name]}"
        else:
            text = f"a later deadline alone will not save {name}; in one run, {reasons[name]}"
        entry["advice"] = text


def _upper_quantile(sample: Floats) -> float:
    """The least value that is at or above the true quantile with `_SURENESS`."""
    ordered = np.sort(sample)
    chances = special.bdtr(np.arange(len(ordered)), len(ordered), TARGET)
    return float(ordered[min(int(np.searchsorted(chances, _SURENESS)), len(ordered) - 1)])


def _round_up(seconds: float) -> float:
    step = 1 if seconds <= 20 else 5
    return float(step * math.ceil(seconds / step))
