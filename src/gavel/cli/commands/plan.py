"""`gavel plan`: allocate a mission's tasks offline."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from gavel.analysis.columns import aligned, printable
from gavel.analysis.plan_recording import lowest_levels, time_use
from gavel.analysis.risk.confidence import confident_plan, doubtful_dues, with_noise
from gavel.cli.arguments.files import read_faults
from gavel.cli.arguments.plan_options import plan_options
from gavel.cli.arguments.risk_options import read_calibrated, risk_options
from gavel.cli.output import service
from gavel.cli.output.times import start_and_end, time_columns
from gavel.errors import InputError
from gavel.mission import Mission
from gavel.mission.wall_clock import WallClock
from gavel.mission.wording import quote, suggest
from gavel.planning import Plan, PlanOptions
from gavel.simulation.simulated_plan import needs_charging, simulated_plan
from gavel.travel.site import Site

_MOST_DOUBTS = 10


@click.command()
@click.argument("mission")
@plan_options
@risk_options
@click.option("--faults", metavar="FILE", help="With --confidence: take the spread from its noise.")
@click.option(
    "--batch-size",
    type=int,
    help="Online TeSSI: tasks reach the auction this many at a time, in the mission's order.",
)
@click.option(
    "--robots",
    type=int,
    help="Robots at the depot of a Solomon or VRPLIB instance.  [default: 10]",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE.html|DIR",
    help="Draw the plan as a page; in a folder, write CSV and JSON too.",
)
@click.option(
    "--stn", metavar="ROBOT", help="Print this robot's earliest and latest times instead."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def plan(
    mission: str,
    options: PlanOptions,
    calibration: str | None,
    confidence: float | None,
    traffic: bool | None,
    faults: str | None,
    batch_size: int | None,
    robots: int | None,
    out: Path | None,
    stn: str | None,
    as_json: bool,
) -> None:
    """Allocate and schedule a mission's tasks, without moving any robot.

    MISSION is a YAML or JSON file, a Solomon or VRPLIB instance, or example:NAME. Tasks that do
    not fit are listed with the reason, and the exit status is still 0.
    """
    options = replace(options, batch_size=batch_size)
    if faults and confidence is None:
        raise InputError("--faults is for --confidence here. To suffer faults, use gavel simulate.")
    if out:
        from gavel.cli.output import reports  # Late, to keep planning's start-up short.

        reports.check_out(out, "report.html", ("plan.json", "plan.csv", "plan-charges.csv"))
    loaded, site = read_calibrated(mission, calibration, robots=robots, traffic=traffic)
    if stn is not None and stn not in (names := [robot.id for robot in loaded.robots]):
        raise InputError(f"--stn: there is no robot {quote(stn)}. {suggest(stn, names)}".strip())
    if confidence is None:
        result = simulated_plan(loaded, options, site)
    else:
        noisy = with_noise(loaded, read_faults(faults, loaded) if faults else None)
        result = confident_plan(noisy, options, site, confidence)
        result = replace(
            result, includes_waits=False if site.traffic or needs_charging(loaded) else None
        )
        _warn_of_dues(doubtful_dues(noisy, result, site, confidence, options.seed), confidence)
    if as_json:
        network = {} if stn is None else {"stn": {"robot": stn, "times": _times(result, stn)}}
        click.echo(json.dumps(result.to_json() | network, indent=2))
    elif stn is not None:
        click.echo(_network_table(result, stn))
    else:
        _print(result, loaded, site, service.objective_sentence(options, loaded), bool(confidence))
    if out:
        reports.report_plan(out, mission, loaded, site, result, as_json=as_json)


def _print(result: Plan, mission: Mission, site: Site, objective: str, is_confident: bool) -> None:
    clock = mission.clock
    if any(result.schedules.values()):
        click.echo(_table(result, clock))
    for task, reason in result.unallocated:
        click.echo(f'Left out "{task}": {reason}.')
    if not service.is_batch(result):
        uses = service.use_lines(
            time_use(mission, site, result), lowest_levels(mission, site, result)
        )
        tables = filter(None, (service.charge_lines(result.charges, clock), uses))
        click.echo("".join("\n" + "\n".join(map(printable, lines)) + "\n" for lines in tables))
    click.echo(_summary(result) + start_and_end(clock, result.makespan))
    for line in service.service_lines(result, objective):
        click.echo(line)
    if result.includes_waits is not None:
        click.echo(_what_times_include(result.includes_waits, mission, site, is_confident))


def _what_times_include(
    are_included: bool, mission: Mission, site: Site, is_confident: bool
) -> str:
    causes = {"the waits for other robots": site.traffic, "charging": needs_charging(mission)}
    causes["closings"] = site.has_timetables and (are_included or not is_confident)
    what = " and ".join(cause for cause, applies in causes.items() if applies)
    what = what or "batteries that run low"
    if are_included:
        return f"The times include {what}."
    return f"The times leave out {what}, which `gavel simulate` includes."


def _warn_of_dues(chances: Mapping[str, float], confidence: float) -> None:
    for name in sorted(chances, key=chances.__getitem__)[:_MOST_DOUBTS]:
        share = f"{math.floor(1000 * chances[name]) / 10:g}% of runs, under {100 * confidence:g}%"
        click.echo(f"warning: task {quote(name)} would meet its due in {share}.", err=True)
    if (rest := len(chances) - _MOST_DOUBTS) > 0:
        click.echo(f"warning: likewise {rest:,} more.", err=True)


def _table(result: Plan, clock: WallClock | None) -> str:
    (titles, show), late = time_columns(clock), result.late
    rows = [("Robot", "Task", *titles, "Late (s)" * any(late.values()))] + [
        (robot, task, show(start), show(finish), service.late_cell(late.get(task)))
        for robot, visits in result.schedules.items()
        for task, start, finish in visits
    ]
    return "\n".join(aligned(rows, names=2))


def _times(result: Plan, robot: str) -> list[dict[str, Any]]:
    """Each of the robot's tasks with its earliest and latest times. None is no limit."""
    nodes = result.stn(robot).nodes
    return [
        {"task": task}
        | {
            f"{bound}_{end}": time if (time := nodes[task, end][bound]) < math.inf else None
            for end in ("start", "finish")
            for bound in ("earliest", "latest")
        }
        for task, _, _ in result.schedules[robot]
    ]


def _network_table(result: Plan, robot: str) -> str:
    if not result.schedules[robot]:
        return printable(f"{robot} has no tasks.")
    show, unit = time_columns(result.clock)[1], "" if result.clock else " (s)"
    titles = ("Earliest start", "Latest start", "Earliest finish", "Latest finish")
    rows = [("Task", *(title + unit for title in titles))] + [
        (task, *("no limit" if time is None else show(time) for time in times))
        for task, *times in map(dict.values, _times(result, robot))
    ]
    return "\n".join(aligned(rows, names=1))


def _summary(result: Plan) -> str:
    placed = sum(map(len, result.schedules.values()))
    proof = {None: "", True: " Proven optimal.", False: " Not proven optimal: raise --time-limit."}
    return (
        f"{placed} of {placed + len(result.unallocated)} tasks, makespan {result.makespan:.1f} s, "
        f"distance {result.distance:.1f} m. Planned by {result.method} in "
        f"{result.planning_seconds:.3f} s.{proof[result.proven]}"
    )
