"""`gavel calibrate`: how fast the robots really are."""

from pathlib import Path

import click

from gavel import output_files
from gavel.analysis import calibration
from gavel.analysis.fitting import FEWEST_TRIPS, Trips
from gavel.cli.output import reports
from gavel.errors import InputError, Problem
from gavel.mission.wording import quote

_ROUGH = 0.05  # The standard error of a speed, as a share of it.


@click.command()
@click.argument("bags", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="BAG...")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the calibration here instead of printing it.",
)
@click.option("--json", "as_json", is_flag=True, help="Print it as one JSON document.")
def calibrate(bags: tuple[Path, ...], out: Path | None, as_json: bool) -> None:
    """Fit each robot's speed, overhead for a trip, and spread to recorded runs.

    Give the result to plan, simulate, run or risk as --calibration FILE. The bags may be of
    different missions.
    """
    if out:
        output_files.check(out, output_files.CALIBRATION)
    trips = Trips()
    for path, recording in reports.read_bags(bags):
        if recording.lacks_floor and recording.trips:
            message = "trips cannot be measured without /gavel/mission and its /gavel/map."
            raise InputError(Problem(message, str(path)))
        trips.add(recording)
    fits = trips.fits()
    if not fits:
        raise InputError(
            f"no robot makes {FEWEST_TRIPS} whole trips to tasks in these bags. Record more runs, "
            "with the topic /gavel/robots."
        )
    for robot in trips.by_robot:
        if robot not in fits:
            reports.warn(f"{quote(robot)} is left out: it makes under {FEWEST_TRIPS} whole trips.")
        elif fits[robot].speed_error > _ROUGH:
            reports.warn(
                f"{fits[robot].trips} trips give the speed of {quote(robot)} to within about "
                f"{2 * fits[robot].speed_error:.0%} only. More bags would help."
            )
    if out:
        output_files.write(out, output_files.CALIBRATION, calibration.to_yaml(fits))
    if as_json:
        click.echo(reports.as_document(calibration.to_json(fits)), nl=False)
    elif out:
        click.echo(f"Calibrated {len(fits)} of {len(trips.by_robot)} robots: {out}")
    else:
        click.echo(calibration.to_yaml(fits), nl=False)
