"""`gavel simulate`: allocate and execute a mission on the virtual clock."""

import json

import click
from rich.console import Console

from gavel.cli.inputs import read_faults, read_mission
from gavel.cli.narration import Narrator, print_result
from gavel.cli.plan_options import plan_options
from gavel.planning import PlanOptions
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end


@click.command()
@click.argument("mission")
@plan_options
@click.option("--faults", metavar="FILE", help="What goes wrong, and how much travel times vary.")
@click.option("--no-recovery", is_flag=True, help="Never re-auction a task.")
@click.option("--no-failover", is_flag=True, help="Let no robot take over from the auctioneer.")
@click.option(
    "--robots", type=int, help="Robots at the depot of a Solomon or VRPLIB instance.  [default: 10]"
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def simulate(
    mission: str,
    options: PlanOptions,
    faults: str | None,
    no_recovery: bool,
    no_failover: bool,
    robots: int | None,
    as_json: bool,
) -> None:
    """Run a mission on a virtual clock, with the logic that runs on the robots. Needs no ROS.

    MISSION is a file or example:NAME. The same seed gives the same run. Tasks that fail are
    listed with the reason, and the exit status is still 0.
    """
    loaded, site = read_mission(mission, robots=robots)
    console = Console(highlight=False, stderr=as_json)
    narrator = Narrator(console)

    def observe(time: float, machine: str, message: object) -> None:
        if not as_json or (isinstance(message, Event) and message.kind is EventKind.WARNING):
            narrator.show(message)

    settings = Settings(
        recovery="none" if no_recovery else "full", failover=not no_failover, status_period=30.0
    )
    result = run_to_end(
        prepare_fleet(
            loaded,
            read_faults(faults, loaded) if faults else None,
            options,
            settings=settings,
            site=site,
            observer=observe,
        )
    )
    if as_json:
        click.echo(json.dumps(result.to_json(), indent=2))
    else:
        print_result(console, result)
