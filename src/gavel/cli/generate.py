"""`gavel generate`: a random mission."""

import click

from gavel.errors import InputError
from gavel.mission import dump, limits
from gavel.planning import generate as generators


@click.command()
@click.argument(
    "kind", type=click.Choice(["windows", "precedence", "combined", "delivery"]), default="combined"
)
@click.option("--tasks", type=click.IntRange(0, limits.TASKS), default=100, show_default=True)
@click.option("--robots", type=click.IntRange(1, limits.ROBOTS), default=10, show_default=True)
@click.option("--dense", is_flag=True, help="For precedence: 2 edges for each task, not 0.5.")
@click.option(
    "--capacity",
    type=click.IntRange(1, limits.TASKS),
    help="For delivery: loads that a robot carries at once.  [default: 1]",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def generate(
    kind: str, tasks: int, robots: int, dense: bool, capacity: int | None, seed: int
) -> None:
    """Print a random mission as JSON. The same seed gives the same mission.

    \b
    windows     tight time windows (thesis 4.5.1)
    precedence  a precedence graph and no windows (5.6)
    combined    wide windows and a precedence graph (6.5.3); the default
    delivery    pickups with their deliveries
    """
    if dense and kind != "precedence":
        raise InputError(f"--dense is for precedence missions, not {kind}.")
    if capacity is not None and kind != "delivery":
        raise InputError(f"--capacity is for delivery missions, not {kind}.")
    if kind == "windows":
        mission = generators.windows_mission(tasks, robots, seed=seed)
    elif kind == "precedence":
        mission = generators.precedence_mission(tasks, robots, dense=dense, seed=seed)
    elif kind == "combined":
        mission = generators.combined_mission(tasks, robots, seed=seed)
    else:
        mission = generators.delivery_mission(tasks, robots, capacity=capacity or 1, seed=seed)
    click.echo(dump(mission).rstrip("\n"))
