"""`gavel generate`: a random mission."""

from typing import Any

import click

from gavel.mission import dump, limits
from gavel.planning import generate as generators


@click.command()
@click.argument("kind", type=click.Choice(generators.KINDS), default="combined")
@click.option("--tasks", type=click.IntRange(0, limits.TASKS), default=100, show_default=True)
@click.option("--robots", type=click.IntRange(1, limits.ROBOTS), default=10, show_default=True)
@click.option("--dense", is_flag=True, help="For precedence: 2 edges for each task, not 0.5.")
@click.option(
    "--capacity",
    type=click.IntRange(1, limits.TASKS),
    help="For delivery: loads that a robot carries at once.  [default: 1]",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def generate(kind: str, **choices: Any) -> None:
    """Print a random mission as JSON. The same seed gives the same mission.

    \b
    windows     tight time windows (thesis 4.5.1)
    precedence  a precedence graph and no windows (5.6)
    combined    wide windows and a precedence graph (6.5.3); the default
    delivery    pickups with their deliveries
    """
    mission = generators.generate(kind, **choices)
    click.echo(dump(mission).rstrip("\n"))
