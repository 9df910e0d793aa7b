"""`gavel plan`: allocate a mission's tasks offline."""

import json
from dataclasses import replace
from pathlib import Path

import click
from rich.cells import cell_len, set_cell_size

from gavel.analysis.risk.confidence import confident_plan, with_noise
from gavel.cli.inputs import read_faults
from gavel.cli.plan_options import plan_options
from gavel.cli.risk_options import read_calibrated, risk_options
from gavel.cli.times import start_and_end, time_columns
from gavel.errors import InputError
from gavel.mission.wall_clock import WallClock
from gavel.planning import Plan, PlanOptions

_WAITS = {
    True: "The times include the waits for other robots.",
    False: "The times leave out the waits for other robots, which `gavel simulate` includes.",
}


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
        from gavel.cli import outputs  # Late, to keep planning's start-up short.

        outputs.check_out(out, "report.html", ("plan.json", "plan.csv"))
    loaded, site = read_calibrated(mission, calibration, robots=robots, traffic=traffic)
    if confidence is None:
        from gavel.simulation.simulated_plan import simulated_plan

        result = simulated_plan(loaded, options, site)
    else:
        noisy = with_noise(loaded, read_faults(faults, loaded) if faults else None)
        result = confident_plan(noisy, options, site, confidence)
        result = replace(result, includes_waits=False if site.traffic else None)
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    else:
        _print(result, loaded.clock)
    if out:
        outputs.report_plan(out, mission, loaded, site, result, as_json=as_json)


def _print(result: Plan, clock: WallClock | None) -> None:
    if any(result.schedules.values()):
        click.echo(_table(result, clock))
    for task, reason in result.unallocated:
        click.echo(f'Left out "{task}": {reason}.')
    click.echo(_summary(result) + start_and_end(clock, result.makespan))
    if result.includes_waits is not None:
        click.echo(_WAITS[result.includes_waits])


def _table(result: Plan, clock: WallClock | None) -> str:
    """Laid out by hand, because rich takes seconds over ten thousand rows."""
    titles, show = time_columns(clock)
    rows = [("Robot", "Task", *titles)] + [
        (robot, visit.task, show(visit.start), show(visit.finish))
        for robot, visits in result.schedules.items()
        for visit in visits
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        f"{set_cell_size(robot, widths[0])}  {set_cell_size(task, widths[1])}  "
        f"{start:>{widths[2]}}  {finish:>{widths[3]}}"
        for robot, task, start, finish in rows
    )


def _summary(result: Plan) -> str:
    placed = sum(map(len, result.schedules.values()))
    proof = {None: "", True: " Proven optimal.", False: " Not proven optimal: raise --time-limit."}
    return (
        f"{placed} of {placed + len(result.unallocated)} tasks, makespan {result.makespan:.1f} s, "
        f"distance {result.distance:.1f} m. Planned by {result.method} in "
        f"{result.planning_seconds:.3f} s.{proof[result.proven]}"
    )
