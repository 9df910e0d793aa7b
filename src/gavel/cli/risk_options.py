"""`--calibration` and `--confidence`, which `plan`, `simulate`, `run` and `risk` share."""

from collections.abc import Callable
from typing import TypeVar

import click

from gavel.analysis.calibration import calibrated
from gavel.analysis.risk.confidence import Opening, confident_opening
from gavel.cli.inputs import read_faults, read_mission, shown_warnings
from gavel.mission import Faults, Mission
from gavel.planning import PlanOptions
from gavel.travel.site import Site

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
    return calibration(confidence(command))


def read_calibrated(
    argument: str, calibration: str | None, *, robots: int | None = None
) -> tuple[Mission, Site]:
    mission, site = read_mission(argument, robots=robots)
    with shown_warnings():
        return calibrated(mission, calibration) if calibration else mission, site


def read_opening(
    argument: str,
    *,
    options: PlanOptions,
    faults: str | None,
    calibration: str | None,
    confidence: float | None,
    robots: int | None,
) -> tuple[Opening, Site, Faults]:
    """All that a virtual fleet needs, from a command's arguments."""
    mission, site = read_calibrated(argument, calibration, robots=robots)
    loaded = read_faults(faults, mission) if faults else Faults()
    if confidence is None:
        return Opening(mission, options), site, loaded
    return confident_opening(mission, options, site, loaded, confidence), site, loaded
