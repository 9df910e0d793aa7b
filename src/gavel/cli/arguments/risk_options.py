"""`--calibration`, `--confidence` and `--traffic`, for `plan`, `simulate`, `run` and `risk`."""

from collections.abc import Callable
from typing import TypeVar

import click

from gavel.analysis.calibration import calibrated
from gavel.analysis.risk.confidence import Opening, confident_opening
from gavel.cli.arguments.files import read_faults, read_mission, shown_warnings
from gavel.cli.output.service import objective_sentence
from gavel.mission import Faults, Mission
from gavel.mission.series import refuse_endless
from gavel.planning import PlanOptions
from gavel.travel.site import Site, with_traffic

Result = TypeVar("Result")


def risk_options(command: Callable[..., Result]) -> Callable[..., Result]:
    calibration = click.option(
        "--calibration",
        metavar="FILE",
        help="The robots' real speeds and spreads, from `gavel calibrate`.",
    )
    confidence = click.option(
        "--confidence",
        type=float,
        metavar="P",
        help="Plan only what is on time with this probability, such as 0.95. Needs a spread, from "
        "--calibration or the noise of --faults.",
    )
    traffic = click.option(
        "--traffic/--no-traffic",
        default=None,
        help="Keep the robots' bodies apart.  [default: as the mission says, or else on with a "
        "map, a graph, a radius or real robots]",
    )
    return calibration(confidence(traffic(command)))


def read_calibrated(
    argument: str,
    calibration: str | None,
    *,
    robots: int | None = None,
    traffic: bool | None = None,
) -> tuple[Mission, Site]:
    mission, site = read_mission(argument, robots=robots)
    mission = with_traffic(mission, traffic)
    site.traffic = mission.has_traffic
    with shown_warnings():
        return calibrated(mission, calibration) if calibration else mission, site


def read_opening(
    argument: str,
    *,
    options: PlanOptions,
    faults: str | None,
    calibration: str | None,
    confidence: float | None,
    traffic: bool | None,
    robots: int | None,
) -> tuple[Opening, Site, Faults, str]:
    """All that a virtual fleet needs, from a command's arguments, and what names its objective."""
    mission, site = read_calibrated(argument, calibration, robots=robots, traffic=traffic)
    loaded = read_faults(faults, mission) if faults else Faults()
    refuse_endless(mission)
    opening = Opening(mission, options)
    if confidence is not None:
        opening = confident_opening(mission, options, site, loaded, confidence)
    return opening, site, loaded, objective_sentence(options, mission)
