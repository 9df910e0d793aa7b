"""`gavel simulate`: allocate and execute a mission on the virtual clock."""

from pathlib import Path
from typing import Any

import click
from rich.console import Console

from gavel.analysis.bags.capture import Capture
from gavel.cli.arguments import fleet_options
from gavel.cli.arguments.plan_options import plan_options
from gavel.cli.arguments.risk_options import read_opening, risk_options
from gavel.cli.output import reports
from gavel.cli.output.narration import Narrator, print_result
from gavel.protocol.reports import Event, EventKind
from gavel.simulation.running import prepare_fleet, run_to_end


@click.command()
@click.argument("mission")
@plan_options
@risk_options
@click.option("--faults", metavar="FILE", help="What goes wrong, and how much travel times vary.")
@fleet_options.config_option
@fleet_options.recovery_option
@fleet_options.no_recovery_option
@click.option("--no-failover", is_flag=True, help="Let no robot take over from the auctioneer.")
@click.option(
    "--robots", type=int, help="Robots at the depot of a Solomon or VRPLIB instance.  [default: 10]"
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write bag/, report.html and result.json here.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def simulate(
    mission: str,
    config: Path | None,
    recovery: str | None,
    no_recovery: bool,
    no_failover: bool,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Run a mission on a virtual clock, with the logic that runs on the robots. Needs no ROS.

    MISSION is a file or example:NAME. The same seed gives the same run. Tasks that fail are
    listed with the reason, and the exit status is still 0.
    """
    opening, site, faults, objective = read_opening(mission, **choices)
    flags = fleet_options.recovery_setting(recovery, no_recovery)
    flags |= {"failover": False} if no_failover else {}
    settings = fleet_options.read_settings(config, opening.mission, flags)
    console = Console(highlight=False, stderr=as_json)
    narrator = Narrator(console, opening.mission.clock)
    writer = reports.open_bag(out) if out else None
    if writer:
        writer.note_settings(settings)
    capture = writer and Capture(writer, opening.mission, site)

    def observe(time: float, machine: str, message: object) -> None:
        if capture:
            capture(time, machine, message)
        if not as_json or (isinstance(message, Event) and message.kind is EventKind.WARNING):
            narrator.show(message)

    fleet = prepare_fleet(
        opening.mission,
        faults,
        opening.options,
        settings=settings,
        site=site,
        opening=opening.orders,
        observer=observe,
        is_recorded=bool(capture),
    )
    result = run_to_end(fleet)
    if capture:
        capture.close(fleet)
    if as_json:
        click.echo(reports.as_document(result.to_json()), nl=False)
    else:
        print_result(console, result, objective)
    if out:
        reports.save_run(out, result, writer, mission, as_json=as_json)
