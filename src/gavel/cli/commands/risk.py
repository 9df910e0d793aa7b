"""`gavel risk`: which tasks may fail, from simulated or recorded runs."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gavel import output_files
from gavel.analysis.bags.storage import is_bag
from gavel.analysis.figures import to_csv
from gavel.analysis.heat_map import CELL
from gavel.analysis.place_names import PlaceNames
from gavel.analysis.progress import progress_bars
from gavel.analysis.risk.indices import RISK_COLUMNS, risk_rows
from gavel.analysis.risk.recorded import assess_recorded
from gavel.analysis.risk.simulated import Assessment, assess_simulated
from gavel.cli.arguments import fleet_options
from gavel.cli.arguments.files import warnings_so_far
from gavel.cli.arguments.plan_options import plan_options
from gavel.cli.arguments.risk_options import read_opening, risk_options
from gavel.cli.output import reports, service
from gavel.cli.output.narration import printable
from gavel.errors import InputError
from gavel.mission import Faults, Mission
from gavel.mission.faults import Fault

_FOR_BAGS_TOO = ("sources", "cell", "tolerance", "out", "csv", "as_json")
_RECORDED_TOLERANCE = 1.0  # Seconds: on a real fleet, no start is exact.
_SHOWN = 30
_ALIKE = "Nothing varies, so all runs are alike. Give --faults or --calibration."
_KEY = (
    "With 95% intervals. On time: starts as planned, if its predecessors did. SSI ranks how much a "
    "start varies and is delayed. CDC is the task's share of the mission's lateness."
)


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="MISSION|BAG...")
@click.option("--faults", metavar="FILE", help="What goes wrong, and how much travel times vary.")
@click.option("--runs", type=click.IntRange(1, 1_000_000), default=200, show_default=True)
@fleet_options.jobs_option
@fleet_options.cluster_option
@fleet_options.config_option
@fleet_options.recovery_option
@fleet_options.no_recovery_option
@plan_options
@risk_options
@click.option(
    "--robots", type=int, help="Robots at the depot of a Solomon or VRPLIB instance.  [default: 10]"
)
@click.option(
    "--cell", default=CELL, show_default=True, metavar="METRES", help="The heat map's grid."
)
@click.option(
    "--tolerance",
    type=float,
    metavar="SECONDS",
    help="A start this much after the planned one is no delay.  [default: 0, for bags 1]",
)
@click.option(
    "--out",
    type=reports.PAGE_OR_FOLDER,
    metavar="FILE.html|DIR",
    help="Write a page with the heat map and start times; in a folder, CSV and JSON too.",
)
@reports.csv_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def risk(
    sources: tuple[str, ...],
    cell: float,
    tolerance: float | None,
    out: Path | None,
    csv: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Say how likely each task is to fail or be delayed, and what would help.

    Of a MISSION, the fleet's first plan is simulated many times. BAGs are recorded runs of one
    mission.
    """
    if not 0.1 <= cell < math.inf:
        raise InputError(f"--cell must be 0.1 m or more, not {cell:g}.")
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance must be 0 s or more, not {tolerance:g}.")
    if csv:
        output_files.check(csv, output_files.RISK_TABLE)
    if out:
        reports.check_out(out, "risk.html", ("risk.json", "risk.csv"))
    if len(sources) > 1 or is_bag(Path(sources[0])):
        document, backdrop = _of_bags(sources, cell, tolerance)
    else:
        document, backdrop = _of_mission(sources[0], cell, tolerance or 0.0, **choices)
    text, rows = reports.as_document(document), to_csv(RISK_COLUMNS, risk_rows(document))
    if as_json:
        click.echo(text, nl=False)
    else:
        _print(Console(highlight=False), document, PlaceNames(backdrop))
    if csv:
        output_files.write(csv, output_files.RISK_TABLE, rows)
    if out:
        page = reports.write_report(
            out,
            backdrop,
            reports.title_of(sources[0]),
            risk=document,
            beside={"risk.json": text, "risk.csv": rows},
            name="risk.html",
        )
        reports.tell_path(page, as_json=as_json)


def _of_bags(sources: tuple[str, ...], cell: float, tolerance: float | None) -> Assessment:
    context = click.get_current_context()
    for flag in context.command.params:
        is_given = context.get_parameter_source(flag.name or "") is ParameterSource.COMMANDLINE
        if is_given and flag.name not in _FOR_BAGS_TOO:
            raise InputError(f"{flag.opts[0]} is for one mission, and not for bags.")
    bags = reports.read_bags([Path(source) for source in sources])
    return assess_recorded(bags, cell, _RECORDED_TOLERANCE if tolerance is None else tolerance)


def _of_mission(
    mission: str,
    cell: float,
    tolerance: float,
    *,
    runs: int,
    jobs: int | None,
    cluster: str | None,
    config: Path | None,
    recovery: str | None,
    no_recovery: bool,
    **choices: Any,
) -> Assessment:
    opening, site, faults, _ = read_opening(mission, **choices)
    assumed = _assumed(faults, opening.mission)
    if not assumed:
        reports.warn(_ALIKE)
    flags = fleet_options.recovery_setting(recovery, no_recovery)
    settings = fleet_options.read_settings(config, opening.mission, flags)
    with progress_bars() as add_bar:
        assessment = assess_simulated(
            opening,
            site,
            faults,
            runs=runs,
            settings=settings,
            cell=cell,
            tolerance=tolerance,
            jobs=jobs,
            cluster=cluster,
            track=add_bar,
        )
    assessment.backdrop.warnings += [*warnings_so_far(), *[_ALIKE] * (not assumed)]
    assessment.document["assumes"] = assumed
    return assessment


def _assumed(faults: Faults, mission: Mission) -> list[str]:
    """What varies or goes wrong in the runs, in words."""
    spread = faults.noise or max((robot.spread for robot in mission.robots), default=0)
    noise = f"a spread of {'' if faults.noise else 'up to '}{spread:g} in travel times"

    def told(fault: Fault) -> str:
        place = fault.at and mission.building.show(fault.at)
        place = next((name for name, at in mission.places.items() if at == fault.at), place)
        who = fault.robot or fault.task or fault.device or ", ".join(fault.side)
        when = mission.clock.show(fault.time) if mission.clock else f"{fault.time:g} s"
        subject = f" of {who}" if who else f" at {place}" if place else ""
        lasts = f" for {fault.duration:g} s" * (fault.duration < math.inf)
        return f"the fault {fault.kind.value}{subject} from {when}{lasts}"

    return [noise] * bool(spread) + list(map(told, faults.faults))


def _print(console: Console, document: Mapping[str, Any], names: PlaceNames) -> None:
    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    tasks = sorted(
        document["tasks"],
        key=lambda task: (-(task["p_fail"] or 0), -(task["p_late"] or 0), -task["ssi"]),
    )
    if tasks:
        console.print(_table(tasks[:_SHOWN]))
        say(_KEY, "dim")
    if len(tasks) > _SHOWN:
        say(
            f"{len(tasks) - _SHOWN} safer tasks and their advice are in --out, --csv and --json.",
            "dim",
        )
    for task in tasks[:_SHOWN]:
        if task["advice"]:
            say(f"Advice: {task['advice']}.", "yellow")
    for task in tasks[:_SHOWN]:
        if task["p_late"]:
            say(f"Chance that {task['task']} is done after its due: {_chance(task, 'p_late')}.")
    for cell in document["heat"]["cells"][:1]:
        x, y = (cell[axis] + document["heat"]["cell"] / 2 for axis in "xy")
        say(f"The slowest cell is {names.around((x, y))}: {cell['seconds']:.0f} s a visit.")
    if tasks:
        complete = _chance(document, "p_complete")
        unknown = document["unknown_runs"]
        stopped = f" Unknown in {unknown} more, cut off before the end." * bool(unknown)
        known = document["runs"] - unknown
        say(f"Chance of no failure: {complete or 'unknown'}, from {known} runs.{stopped}", "bold")
        say(_makespan(document), "bold")
    if assumed := document.get("assumes"):
        say(f"The runs assume {'; '.join(assumed)}.")
    for line in service.method_lines(document.get("method"), document.get("recovery")):
        say(line)


def _makespan(document: Mapping[str, Any]) -> str:
    planned = f"Makespan: planned {document['planned_makespan']:.0f} s"
    makespan, count = document["makespan"], document["makespan_runs"]
    if not count:
        return f"{planned}, but no run finished its tasks."
    return (
        f"{planned}, median {makespan['p50']:.0f} s, 95% by {makespan['p95']:.0f} s, "
        f"in the {count} of {document['runs']} runs that finished their tasks."
    )


def _chance(figures: Mapping[str, Any], name: str) -> str:
    """None or all of the runs is told as a bound. Rounding never makes a certainty."""
    share = figures[name]
    if share is None:
        return ""
    low, high = figures[f"{name}_interval"]
    low, high = math.floor(1000 * low) / 10, math.ceil(1000 * high) / 10
    if share < 0.0005:
        return f"under {high:g}%"
    if share >= 0.9995:
        return f"over {low:g}%"
    ends = (f"{end:g}" if not 1 <= end <= 99 else f"{end:.0f}" for end in (low, high))
    return f"{share:.1%} ({'-'.join(ends)})"


def _table(tasks: list[dict[str, Any]]) -> Table:
    names = ("Fails", "Delayed", "On time", "SSI", "CDC (s)")
    figures = (Column(name, justify="right", no_wrap=True) for name in names)
    table = Table(Column("Task", overflow="fold"), *figures, box=None, pad_edge=False)
    for task in tasks:
        table.add_row(
            Text(printable(task["task"])),
            Text(_chance(task, "p_fail") or "unknown", "red" if task["advice"] else ""),
            _chance(task, "p_delay"),
            _chance(task, "p_on_time_given_predecessors"),
            f"{task['ssi']:.1e}",
            f"{task['cdc']:.2f}",
        )
    return table
