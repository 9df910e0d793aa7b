"""How plans and results tell their objective, waits, lateness, use of time and charges."""

from collections import Counter
from collections.abc import Mapping, Sequence

from gavel.analysis.columns import aligned
from gavel.cli.output.times import time_columns
from gavel.mission import Mission
from gavel.mission.wall_clock import WallClock
from gavel.planning import Plan, PlanOptions
from gavel.planning.objectives import why_waits, with_objective
from gavel.planning.options import OWN_METHODS
from gavel.planning.service import ChargeTime, TimeUse
from gavel.protocol.result import RunResult

_MOST_CHARGES = 20


def method_lines(method: str | None, recovery: str | None) -> list[str]:
    """What allocated a run's tasks and met its delays, unless both were Gavel's own."""
    if method is None or (method in OWN_METHODS and recovery == "full"):
        return []
    rule = {"full": "Gavel's auction and recovery", "thesis": "the thesis's recovery"}
    return [f"Run by {method}, with {rule.get(recovery or '', 'no recovery')}."]


def objective_sentence(options: PlanOptions, mission: Mission, *, standing: bool = False) -> str:
    """For the `options` as the user gave them. The thesis's methods and the baselines have none."""
    if options.method not in OWN_METHODS:
        return ""
    if options.objective != "auto":
        return f"Objective: {options.objective}."
    why = why_waits(mission, standing=standing) or "the tasks are one batch"
    return f"Objective: {with_objective(options, mission, standing=standing).objective}, as {why}."


def is_batch(result: Plan | RunResult) -> bool:
    """Whether only the makespan is of interest, so that the rest is told in one line."""
    return result.objective != "wait" and not (result.lateness or result.charges)


def service_lines(result: Plan | RunResult, objective: str) -> list[str]:
    sentences = [objective]
    if waits := result.waits:
        sentences.append(
            f"Waits: mean {waits.mean:.0f} s, 95th percentile {waits.p95:.0f} s, "
            f"worst {waits.worst:.0f} s."
        )
    if (lateness := result.lateness) and lateness.late:
        sentences.append(
            f"Late: {lateness.late} of {lateness.due} that were due, by {lateness.total:.1f} s in "
            f"all and {lateness.worst:.1f} s at worst."
        )
    elif lateness:
        sentences.append(f"Late: none of {lateness.due} that were due.")
    sentences = list(filter(None, sentences))
    return [" ".join(sentences)] if sentences and is_batch(result) else sentences


def late_cell(late: float | None) -> str:
    return f"{max(late, 0.1):.1f}" if late else ""


def charge_lines(charges: Sequence[ChargeTime], clock: WallClock | None) -> list[str]:
    if len(charges) > _MOST_CHARGES:
        mean = sum(charge.finish - charge.start for charge in charges) / len(charges)
        counts = Counter(charge.charger for charge in charges)
        where = ", ".join(f"{count:,} at {charger}" for charger, count in counts.items())
        return [f"{len(charges):,} charges of {mean:.0f} s on average: {where}. --json lists them."]
    titles, show = time_columns(clock)
    rows = [(each.robot, each.charger, show(each.start), show(each.finish)) for each in charges]
    return aligned([("Robot", "Charges at", *titles), *rows], names=2) if rows else []


def failed_charge_lines(failures: Mapping[ChargeTime, str]) -> list[str]:
    counts = Counter((charge.charger, reason) for charge, reason in failures.items())
    return [f"Failed attempts to charge at {at}: {n} ({why})." for (at, why), n in counts.items()]


def use_lines(uses: Mapping[str, TimeUse], lowest_levels: Mapping[str, float]) -> list[str]:
    """Each robot's shares of its time."""
    uses = {robot: use for robot, use in uses.items() if sum(use)}
    has_charged = any(use.charging for use in uses.values())
    kinds = [kind for kind in TimeUse._fields if kind != "charging" or has_charged]
    rows = [["Robot", *map(str.capitalize, kinds), "Lowest battery" * bool(lowest_levels)]]
    for robot, use in uses.items():
        shares = (f"{getattr(use, kind) / sum(use):.0%}" for kind in kinds)
        lowest = f"{lowest_levels[robot]:.0%}" if robot in lowest_levels else ""
        rows.append([robot, *shares, lowest])
    return aligned(rows, names=1) if uses else []
