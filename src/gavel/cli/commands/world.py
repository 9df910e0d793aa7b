"""`gavel world`: a Gazebo world from a Nav2 map."""

from pathlib import Path

import click

from gavel import output_files
from gavel.errors import GavelError, InputError, Problem
from gavel.travel.occupancy import read_map
from gavel.travel.world import Gazebo, wall_boxes, world_text

_MAX_BOXES = 100_000
_SLOW_FROM_BOXES = 5_000


@click.command()
@click.argument("map", type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    help="The world file to write.",
)
@click.option(
    "--gazebo",
    type=click.Choice(["classic", "harmonic"]),
    help="Classic goes with ROS 2 Humble, and Harmonic with Jazzy. "
    "[default: classic for a .world file, otherwise harmonic]",
)
def world(map: Path, out: Path, gazebo: Gazebo | None) -> None:
    """Make a Gazebo world from a Nav2 map.

    MAP is the map's YAML file. Its occupied cells become walls 1 m high, at the same coordinates.
    The world downloads nothing.
    """
    occupancy = read_map(map)
    for warning in occupancy.warnings:
        click.echo(f"warning: {warning}", err=True)
    output_files.check(out, output_files.WORLD)
    boxes = wall_boxes(occupancy)
    if len(boxes) > _MAX_BOXES:
        message = f"the walls take {len(boxes):,} boxes, over the limit of {_MAX_BOXES:,}."
        raise InputError(Problem(f"{message} Clean up the map's speckles.", str(map)))
    if len(boxes) > _SLOW_FROM_BOXES:
        click.echo("warning: so many boxes may slow Gazebo. Clean up the map's speckles.", err=True)
    gazebo = gazebo or ("classic" if out.suffix.lower() == ".world" else "harmonic")
    text = world_text(boxes, occupancy.bounds, gazebo)
    try:
        output_files.write(out, output_files.WORLD, text)
    except InputError as error:  # This command's exit status for any failure to write is 1.
        raise GavelError(str(error)) from None
    click.echo(f"{click.format_filename(out)}: {len(boxes):,} boxes, for Gazebo {gazebo.title()}.")
