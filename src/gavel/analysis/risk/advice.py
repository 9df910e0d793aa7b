"""What to change so that a task at risk is done in 95% of runs."""

import graphlib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from gavel.mission.model import EPSILON, Task
from gavel.travel.router import Floats

TARGET = 0.95
_SURENESS = 0.9  # That an extension which is read off a sample does reach the target.


def at_risk(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [task for task in document["tasks"] if (task["p_fail"] or 0) > 1 - TARGET + 1e-9]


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
    order = [tasks[name] for name in graphlib.TopologicalSorter(parents).static_order()]
    extensions = _extensions(order, parents, unhurried, risky)
    causes: dict[str, str | None] = {}  # The nearest task that it needs and that has advice.
    for task in order:
        name, entry = task.id, entries[task.id]
        nearest = (p if p in risky or p in extensions else causes.get(p) for p in task.after)
        cause = causes[name] = next(filter(None, nearest), None)
        if name in extensions:
            entry["extend_by"], purpose = extensions[name]
            text = f"extend {name}'s deadline by {entry['extend_by']:.0f} s{purpose}"
        elif name not in risky:
            continue
        elif cause:
            text = f"{name} fails when {cause} does: see to {cause} first"
        elif entry["planned_start"] is None:
            text = f"{name} is not in the plan: {reasons[name]}"
        elif name not in unhurried or np.isfinite(unhurried[name]).all():
            text = f"{name} has failed because {reasons[name]}"
        else:
            text = f"a later deadline alone will not save {name}; in one run, {reasons[name]}"
        entry["advice"] = text


def _extensions(
    order: Sequence[Task],
    parents: Mapping[str, Sequence[str]],
    unhurried: Mapping[str, Floats],
    risky: Collection[str],
) -> dict[str, tuple[float, str]]:
    """The seconds to add to deadlines, each with the words for what they achieve.

    A task fails if any that it comes after is late. So it needs the time that covers the worst
    overrun among them all, and each of them gets as much of that as it might use.
    """
    overruns: dict[str, float] = {}  # The longest that is to be feared of each task itself.
    worst: dict[str, Floats] = {}
    needs: dict[str, tuple[float, str]] = {}  # Seconds, and the task for whose sake.
    pushers: dict[str, str | None] = {}  # The nearest task before it that is to get more time.
    for task in order:
        name = task.id
        pushers[name] = next(filter(None, map(pushers.get, parents[name])), None)
        if name not in unhurried:
            continue
        starts = unhurried[name]
        late = np.subtract(starts, task.latest_start, out=starts.copy(), where=np.isfinite(starts))
        overruns[name] = _latest_to_fear(starts) - task.latest_start
        worst[name] = np.max([late, *(worst[p] for p in task.after if p in worst)], axis=0)
        need = _upper_quantile(worst[name])
        if EPSILON < need < math.inf and (name in risky or pushers[name]):
            needs[name] = need, name
            if name in risky and overruns[name] > EPSILON:
                pushers[name] = name

    extensions = {}
    for task in reversed(order):
        name = task.id
        if name not in needs:
            continue
        need, sake = needs[name]
        for parent in task.after:
            if parent in overruns and need > needs.get(parent, (0.0,))[0]:
                needs[parent] = need, sake
        if overruns[name] > EPSILON:
            if name in risky:
                purpose = f" for {TARGET:.0%}"
            elif sake in risky:
                purpose = f", for {TARGET:.0%} at {sake}"
            else:
                purpose = f" for {TARGET:.0%}, if {pushers[sake]}'s is extended"
            extensions[name] = _round_up(min(need, overruns[name])), purpose
    return extensions


def _latest_to_fear(starts: Floats) -> float:
    """Beyond the latest seen: what a sample misses of each tail adds up along a chain."""
    seen = starts[np.isfinite(starts)]
    return float(seen.max() + (seen.max() - np.median(seen)) / 2) if len(seen) else -math.inf


def _upper_quantile(sample: Floats) -> float:
    """The least value that is at or above the true quantile with `_SURENESS`."""
    ordered = np.sort(sample)
    chances = special.bdtr(np.arange(len(ordered)), len(ordered), TARGET)
    return float(ordered[min(int(np.searchsorted(chances, _SURENESS)), len(ordered) - 1)])


def _round_up(seconds: float) -> float:
    step = 1 if seconds <= 20 else 5
    return float(step * math.ceil(seconds / step))
