"""`gavel run`: allocate and execute a mission on ROS 2 nodes."""

import json
import math
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.text import Text

from gavel.analysis.risk.confidence import check_confidence, with_noise
from gavel.cli.arguments import fleet_options
from gavel.cli.arguments.files import locate, locate_faults, read_faults
from gavel.cli.arguments.plan_options import plan_options
from gavel.cli.arguments.risk_options import read_calibrated, risk_options
from gavel.cli.arguments.serving import CONSOLE_PORT, SERVER_OPTIONS, server_options, webhook_option
from gavel.cli.output.narration import Narrator, print_result
from gavel.cli.output.reports import warn
from gavel.errors import GavelError, InputError
from gavel.mission import Faults
from gavel.mission.rules import launch_problem
from gavel.mission.series import refuse_endless
from gavel.planning import PlanOptions, refuse_unsupported
from gavel_ros.operator.terminal import printable
from gavel_ros.run.deployment import Deployment
from gavel_ros.run.recording import RunRecording
from gavel_ros.run.running import run_fleet
from gavel_ros.security.guard import OPEN_NETWORK, refuse_open_network
from gavel_ros.settings_check import check_fleet_settings

_FASTEST = 1000.0


@click.command()
@click.argument("mission")
@click.option("--sim", is_flag=True, help="Bring simulated robots, on a ROS domain of their own.")
@click.option("--speedup", type=float, help="With --sim: how much faster than life.  [default: 1]")
@click.option("--faults", metavar="FILE", help="With --sim: what goes wrong.")
@click.option("--use-sim-time", is_flag=True, help="Follow /clock, as under Gazebo.")
@click.option("--open-network", is_flag=True, help=OPEN_NETWORK)
@fleet_options.recovery_option
@fleet_options.no_recovery_option
@click.option(
    "--failover/--no-failover",
    default=None,
    help="Let a robot replace a dead auctioneer.  [default: on]",
)
@click.option("--standing", is_flag=True, help="Wait for `gavel submit` until interrupted.")
@click.option(
    "--action-server",
    metavar="COMMAND",
    help="A PerformTask server to start in each robot's namespace: a .py file or a command.",
)
@fleet_options.config_option
@click.option(
    "--journal",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The auctioneer's journal.  [default: one for this mission file and ROS domain]",
)
@click.option("--fresh", is_flag=True, help="Start anew, and keep the old journal by another name.")
@click.option(
    "--accept-changes",
    is_flag=True,
    help="Resume although places, map or robots have changed, or the journal lacks its -wal.",
)
@click.option("--console", "has_console", is_flag=True, help="Serve the live page and the API.")
@server_options(CONSOLE_PORT)
@webhook_option
@plan_options
@risk_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write bag/, report.html, result.json and the nodes' logs here.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def run(
    journal: Path | None, out: Path | None, as_json: bool, has_console: bool, **choices: Any
) -> None:
    """Allocate and execute a mission on ROS 2, with a process for each robot.

    MISSION is a YAML or JSON file, or example:NAME. Without --sim, real robots move: Nav2 must be
    up in each robot's namespace, and an unfinished run is resumed.
    Failed tasks are listed, and the exit status is still 0.
    """
    server = {name: choices.pop(name) for name in (*SERVER_OPTIONS, "webhook")}
    for name, value in server.items():
        if value is not None and value is not False and not has_console:
            raise InputError(f"--{name} is for the console. Add --console.")
    resuming = {name: choices.pop(name) for name in ("fresh", "accept_changes")}
    if all(resuming.values()):
        raise InputError("--fresh starts anew, and --accept-changes resumes. Give one of them.")
    deployment = _deployment(**choices)
    if not (deployment.is_simulated or deployment.open_network):
        refuse_open_network(os.environ, "--open-network")
    if journal and deployment.is_simulated and journal.exists():
        raise InputError(f"{journal} exists, and --sim cannot resume, as its clock starts anew.")
    console, notes = Console(stderr=as_json, highlight=False), Console(stderr=True)
    narrator = Narrator(console)
    recording = RunRecording(out, deployment.mission)
    finish = run_fleet(
        deployment,
        listeners=[lambda observation: narrator.show(observation.value)],
        say=lambda text: notes.print(Text(printable(text)), soft_wrap=True),
        logs=recording.make_log_folder(),
        journal=journal and journal.resolve(),
        **resuming,
        on_start=recording.start,
        console=server if has_console else None,
    )
    if as_json:
        click.echo(json.dumps(finish.result.to_json(), indent=2))
    else:
        print_result(console, finish.result)
    try:
        recording.end(finish, choices["mission"], as_json=as_json)
    except GavelError as error:
        raise GavelError(f"{finish.error}\n{error}" if finish.error else str(error)) from error
    if finish.error:
        raise GavelError(str(finish.error))
    if finish.was_interrupted and not deployment.standing:
        raise GavelError("Interrupted. Every node has stopped.")
    if finish.cut_short and not finish.was_interrupted:
        message = f"The mission did not finish: {finish.cut_short}."
        if not deployment.faults.faults:
            raise GavelError(message)
        click.echo(message, err=True)  # It did as the faults file said.


def _deployment(
    *,
    mission: str,
    options: PlanOptions,
    sim: bool,
    speedup: float | None,
    faults: str | None,
    calibration: str | None,
    confidence: float | None,
    traffic: bool | None,
    recovery: str | None,
    no_recovery: bool,
    failover: bool | None,
    action_server: str | None,
    **plain: Any,
) -> Deployment:
    for flag, value in (("--speedup", speedup), ("--faults", faults)):
        if value is not None and not sim:
            raise InputError(f"{flag} is for simulated robots. Add --sim.")
    if speedup is not None and (math.isnan(speedup) or not 0 < speedup <= _FASTEST):
        raise InputError(f"--speedup must be above 0 and at most {_FASTEST:g}, not {speedup:g}.")
    loaded, _ = read_calibrated(mission, calibration, traffic=traffic)
    if problem := launch_problem(*(robot.id for robot in loaded.robots)):
        raise InputError(problem)
    loaded = loaded if sim else loaded.for_real_robots()
    refuse_unsupported(loaded, options.method)
    if not plain["standing"]:
        refuse_endless(loaded)
    troubles = read_faults(faults, loaded) if faults else Faults()
    if confidence is not None:
        check_confidence(with_noise(loaded, troubles), confidence)
    if plain["config"]:
        for warning in check_fleet_settings(plain["config"], (r.id for r in loaded.robots)):
            warn(warning)
    settings = fleet_options.recovery_setting(recovery, no_recovery)
    if failover is not None:
        settings["failover"] = failover
    return Deployment(
        mission=loaded,
        mission_file=locate(mission).absolute(),
        options=options,
        faults=troubles,
        faults_file=locate_faults(faults).absolute() if faults else None,
        calibration=Path(calibration).absolute() if calibration else None,
        confidence=confidence,
        speedup=(speedup or 1.0) if sim else None,
        settings=settings,
        action_server=_server_command(action_server) if action_server else (),
        **plain,
    )


def _server_command(text: str) -> tuple[str, ...]:
    try:
        words = [text] if Path(text).is_file() else shlex.split(text)
    except (OSError, ValueError) as error:
        raise InputError(f"--action-server is no command: {error}.") from error
    if words and words[0].endswith(".py"):
        if not Path(words[0]).is_file():
            raise InputError(f"--action-server: there is no file {words[0]}.")
        words.insert(0, sys.executable)
    return tuple(words)
