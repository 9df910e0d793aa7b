"""What to change so that a task at risk is done in 95% of runs."""

import graphlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from gavel.analysis.risk.extensions import (
    TARGET,
    Extensions,
    Limit,
    allowed_failures,
    gap_overruns,
    round_up,
    upper_quantile,
)
from gavel.mission.model import EPSILON, Task
from gavel.mission.ties import connected
from gavel.travel.router import Floats

_FOR_THE_TARGET = f" for {TARGET:.0%}"


def at_risk(document: Mapping[str, Any], chance: str = "p_fail") -> list[dict[str, Any]]:
    return [task for task in document["tasks"] if (task[chance] or 0) > 1 - TARGET + 1e-9]


def advise(
    document: Mapping[str, Any],
    tasks: Mapping[str, Task],
    parents: Mapping[str, Sequence[str]],
    unhurried: Mapping[str, Floats],
    reasons: Mapping[str, str],
    least: Callable[[Extensions, Collection[str]], Extensions] = lambda guess, _: guess,
) -> None:
    """Fill in `advice`, `extend_by` and `widen_by`.

    A failed run does not tell how late its task would have been. So `unhurried` holds each planned
    task's starts with its limits lifted, infinite where it fails even so. `least` may then cut
    down the extensions that those suggest.
    """
    entries = {entry["task"]: entry for entry in document["tasks"]}
    risky = {entry["task"] for entry in at_risk(document)}
    order = [tasks[name] for name in graphlib.TopologicalSorter(parents).static_order()]
    tied = connected((task.id, other) for task in order for other in task.tied_to if other in tasks)
    deadlines = _extensions(order, parents, tied, unhurried, risky)
    guess = {Limit(name, "deadline"): seconds for name, (seconds, _) in deadlines.items()}
    for name in sorted(risky & unhurried.keys() & tied.keys()):
        if (
            EPSILON
            < (over := upper_quantile(gap_overruns(tasks[name], tasks, unhurried)))
            < math.inf
        ):
            guess[Limit(name, "max_gap")] = round_up(over)
    found = least(guess, risky) if guess else {}
    helped = {limit.task for limit in found}
    causes: dict[str, str | None] = {}  # The nearest task that it needs and that has advice.
    for task in order:
        name, entry = task.id, entries[task.id]
        nearest = [p if p in risky or p in helped else causes.get(p) for p in task.after]
        nearest += [other for other in tied.get(name, ()) if other in helped and other != name]
        cause = causes[name] = next(filter(None, nearest), None)
        if name in helped:
            later = entry["extend_by"] = found.get(Limit(name, "deadline"))
            wider = entry["widen_by"] = found.get(Limit(name, "max_gap"))
            changes = [f"extend {name}'s deadline by {later:.0f} s"] if later else []
            changes += [f"widen {name}'s max_gap by {wider:.0f} s"] if wider else []
            text = " and ".join(changes) + (deadlines[name][1] if later else _FOR_THE_TARGET)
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


def advise_on_dues(
    document: Mapping[str, Any], tasks: Mapping[str, Task], starts: Mapping[str, Floats]
) -> None:
    """Fill in `move_due_by`, and add to the `advice`. A start is infinite where the task failed."""
    for entry in at_risk(document, "p_late"):
        task, sample = tasks[entry["task"]], starts[entry["task"]]
        late = sample[np.isfinite(sample)] + task.duration - task.due
        if len(late) and (over := upper_quantile(late)) > EPSILON:
            seconds = entry["move_due_by"] = round_up(over - EPSILON)
            is_sure = allowed_failures(len(late)) >= 0
            purpose = (
                _FOR_THE_TARGET if is_sure else f" to meet it in all {len(late)} of these runs"
            )
            text = f"move {task.id}'s due by {seconds:.0f} s{purpose}"
            entry["advice"] = f"{entry['advice']}; also {text}" if entry["advice"] else text


def _extensions(
    order: Sequence[Task],
    parents: Mapping[str, Sequence[str]],
    tied: Mapping[str, Sequence[str]],
    unhurried: Mapping[str, Floats],
    risky: Collection[str],
) -> dict[str, tuple[float, str]]:
    """The seconds to add to deadlines, each with the words for what they achieve.

    A task fails if any that it comes after, or is tied to, is late. So it needs the time that
    covers the worst overrun among them all, and each of them gets as much of that as it might use.
    """
    lates = {
        task.id: np.subtract(
            starts, task.latest_start, out=starts.copy(), where=np.isfinite(starts)
        )
        for task in order
        if (starts := unhurried.get(task.id)) is not None
    }
    overruns: dict[str, float] = {}  # The longest that is to be feared of each task itself.
    worst: dict[str, Floats] = {}
    needs: dict[str, tuple[float, str]] = {}  # Seconds, and the task for whose sake.
    pushers: dict[str, str | None] = {}  # The nearest task before it that is to get more time.
    for task in order:
        name = task.id
        pushers[name] = next(filter(None, map(pushers.get, parents[name])), None)
        if name not in unhurried:
            continue
        overruns[name] = _latest_to_fear(unhurried[name]) - task.latest_start
        own = (lates[other] for other in tied.get(name, [name]) if other in lates)
        worst[name] = np.max([*own, *(worst[p] for p in task.after if p in worst)], axis=0)
        need = upper_quantile(worst[name])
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
                purpose = _FOR_THE_TARGET
            elif sake in risky:
                purpose = f", for {TARGET:.0%} at {sake}"
            else:
                purpose = f" for {TARGET:.0%}, if {pushers[sake]}'s is extended"
            extensions[name] = round_up(min(need, overruns[name])), purpose
    return extensions


def _latest_to_fear(starts: Floats) -> float:
    """Beyond the latest seen: what a sample misses of each tail adds up along a chain."""
    seen = starts[np.isfinite(starts)]
    return float(seen.max() + (seen.max() - np.median(seen)) / 2) if len(seen) else -math.inf
