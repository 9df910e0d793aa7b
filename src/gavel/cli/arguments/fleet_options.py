"""The flags for a fleet's settings, and those with which `risk` and `compare` run many fleets."""

from pathlib import Path
from typing import Any

import click

from gavel.errors import InputError
from gavel.mission import Mission
from gavel.protocol.settings import RECOVERIES, Settings
from gavel.simulation.config import read_config, simulation_settings

RECOVERY_HELP = (
    "What is done about delays and losses: full is Gavel's auction and recovery, and thesis the "
    "thesis's rule.  [default: full for trade and auction, else thesis]"
)

config_option = click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A ROS parameter file with settings, such as a copy of config/gavel.yaml.",
)
recovery_option = click.option("--recovery", type=click.Choice(RECOVERIES), help=RECOVERY_HELP)
no_recovery_option = click.option("--no-recovery", is_flag=True, help="Never re-auction a task.")
jobs_option = click.option(
    "--jobs", type=click.IntRange(1), help="Processes.  [default: one for each core]"
)
cluster_option = click.option(
    "--cluster", metavar="ADDRESS", help="Run on this Dask scheduler, such as tcp://HOST:8786."
)


def recovery_setting(recovery: str | None, no_recovery: bool) -> dict[str, Any]:
    """The setting that the two flags ask for, if any."""
    if no_recovery and recovery not in (None, "none"):
        raise InputError(f"--no-recovery and --recovery {recovery} disagree. Give one of them.")
    return {"recovery": recovery or "none"} if recovery or no_recovery else {}


def read_settings(config: Path | None, mission: Mission, flags: dict[str, Any]) -> Settings:
    """What the `flags` ask for comes before the file's values."""
    return simulation_settings(**read_config(config, mission.robots) | flags)
