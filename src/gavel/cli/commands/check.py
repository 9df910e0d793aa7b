"""`gavel check`: every problem in a mission, with its line."""

import json
from dataclasses import asdict

import click

from gavel.analysis.endurance import battery_doubts
from gavel.cli.arguments.files import collected_warnings, inspect_mission, locate_faults
from gavel.cli.output import readback
from gavel.errors import InputError, Problem
from gavel.mission import Mission, load_faults
from gavel.mission.advice import warn
from gavel.mission.files.reading import Draft
from gavel.mission.files.tables.columns import SKIP
from gavel.mission.schema import faults_schema, mission_schema
from gavel.mission.series import endless_problem
from gavel.mission.wording import quote
from gavel.travel.blocking.finding import blocking_places
from gavel.travel.site import Site


def _print_schema(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name:
        schema = mission_schema() if name == "mission" else faults_schema()
        click.echo(json.dumps(schema, indent=2))
        context.exit()


@click.command()
@click.argument("mission")
@click.option("--faults", metavar="FILE", help="Also check this faults file against the mission.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
@click.option(
    "--schema",
    type=click.Choice(["mission", "faults"]),
    callback=_print_schema,
    is_eager=True,
    expose_value=False,
    help="Print this JSON Schema, for editors, and exit.",
)
def check(mission: str, faults: str | None, as_json: bool) -> None:
    """Report every problem in a mission, with its line.

    MISSION is a YAML or JSON file, a Solomon or VRPLIB instance, or example:NAME. The exit status
    is 2 if there are problems. For a table of tasks, it also says how each column was read.
    It warns of homes and places at which a robot would block the only way to others, of a series
    without an end, and of batteries or chargers that will not do.
    """
    with collected_warnings() as warnings:
        problems, counts, draft = _inspect(mission, faults)
    columns = draft.columns if draft else ()
    clock = draft.mission.clock if draft else None
    if as_json:
        document = {
            "version": 1,
            "ok": not problems,
            **counts,
            "problems": [asdict(problem) for problem in problems],
            "warnings": warnings,
            "columns": [{"title": c.title, "read_as": c.reading or None} for c in columns],
            "start": clock and clock.at(0).isoformat(),
            **(readback.to_json(draft.mission) if draft and not problems else {}),
        }
        click.echo(json.dumps(document, indent=2))
    else:
        for column in columns:
            if column.key:
                reading = "skipped" if column.key == SKIP else f"read as {column.reading}"
                click.echo(f"Column {quote(column.title)} is {reading}.")
        if clock and not problems:
            click.echo(f"The mission starts at {clock}.")
        for sentence in readback.sentences(draft.mission) if draft and not problems else ():
            click.echo(sentence)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    if problems:
        raise InputError(problems)
    if not as_json:
        parts = (f"{n} {name.removesuffix('s' * (n == 1))}" for name, n in counts.items())
        click.echo(f"{click.format_filename(mission)}: no problems in {', '.join(parts)}.")


def doubts(mission: Mission, site: Site) -> list[Problem]:
    """The warnings about a mission that has no problems."""
    blocking = [] if mission.traffic is False else blocking_places(mission, site)
    return [*blocking, *filter(None, [endless_problem(mission)]), *battery_doubts(mission, site)]


def _inspect(
    mission: str, faults: str | None
) -> tuple[list[Problem], dict[str, int], Draft | None]:
    """The problems; without any, how much was read; and what could be made of the mission."""
    try:
        draft, site = inspect_mission(mission)
    except InputError as error:
        return list(error.problems), {}, None
    problems = list(draft.problems)
    counts = {"robots": len(draft.mission.robots)}
    if site is not None and not problems:
        counts["tasks"] = readback.task_count(draft.mission)
        for doubt in doubts(draft.mission, site):
            warn(doubt)
    if faults is not None:
        try:
            counts["faults"] = len(load_faults(locate_faults(faults), draft.mission).faults)
        except InputError as error:
            problems += error.problems
    return problems, {} if problems else counts, draft
