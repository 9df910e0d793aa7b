"""The processes of one `gavel run`, and their parameters."""

import json
import signal
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gavel.errors import InputError
from gavel.mission import Faults, Mission, Robot
from gavel.mission.faults import AUCTIONEER
from gavel.planning.bid_rules import with_absolute_path
from gavel.planning.options import PlanOptions
from gavel.protocol.settings import Settings
from gavel_ros.executables import command_for
from gavel_ros.parameters import plan_parameters, robot_parameters
from gavel_ros.processes import Child

SIMULATOR = "the simulator"

# A message that lies in a queue this long, on a busy machine, must not pass for clock skew.
_QUEUE_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class Deployment:
    """`settings` are parameters that come before those of the `config` file.

    With a `speedup`, the robots are simulated. `action_server` is a command to run for each robot.
    """

    mission: Mission
    mission_file: Path
    options: PlanOptions
    faults: Faults = field(default_factory=Faults)
    faults_file: Path | None = None
    calibration: Path | None = None
    confidence: float | None = None
    speedup: float | None = None
    use_sim_time: bool = False
    standing: bool = False
    open_network: bool = False
    config: Path | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    action_server: tuple[str, ...] = ()

    @property
    def is_simulated(self) -> bool:
        return self.speedup is not None

    def ros_arguments(self, folder: Path) -> list[str]:
        """What gives a node the fleet's settings."""
        overrides = {"use_sim_time": self.use_sim_time or self.is_simulated, **self.settings}
        config = ["--params-file", str(self.config)] if self.config else []
        return [*config, *_parameters(folder / "settings.yaml", overrides)]


class Journals(NamedTuple):
    """The auctioneer's journal, and the folder for those of the robots' standbys."""

    base: Path
    standbys: Path
    is_resumed: bool


class Children(NamedTuple):
    """A run's processes. `machines` are the auctioneer's and the robots', by name.

    `add_robot` adds the processes of a robot that the mission does not have, and returns them.
    """

    machines: dict[str, Child]
    simulator: Child | None
    action_servers: list[Child]
    add_robot: Callable[[Robot], list[Child]]

    @property
    def servers(self) -> list[Child]:
        return [*filter(None, [self.simulator]), *self.action_servers]


def prepare_processes(
    deployment: Deployment, settings: Settings, folder: Path, logs: Path, journals: Journals
) -> Children:
    """The processes, not yet started. Their parameter files go in `folder`."""
    # A real robot's process must cancel its goal. A simulated one may be frozen, and must just go.
    orphaned = signal.SIGKILL if deployment.is_simulated else signal.SIGTERM

    def child(name: str, log: str, command: list[str], *arguments: str) -> Child:
        command = [*command, "--ros-args", "--disable-external-lib-logs", *arguments]
        return Child(name, command, logs / f"{log}.log", orphaned)

    files = {"mission": str(deployment.mission_file), "faults": str(deployment.faults_file or "")}
    if deployment.calibration:
        files["calibration"] = str(deployment.calibration)
    tolerance = max(settings.clock_tolerance, _QUEUE_SECONDS * (deployment.speedup or 0))
    rule = deployment.options.bid_rule
    fleet = {
        **files,
        **plan_parameters(deployment.options),
        **({} if deployment.confidence is None else {"confidence": deployment.confidence}),
        **({} if rule is None else {"bid_rule": with_absolute_path(rule)}),
        "standing": deployment.standing,
        "open_network": deployment.open_network,
        "traffic": deployment.mission.has_traffic,
        "clock_tolerance": tolerance,
    }
    common = [*deployment.ros_arguments(folder), *_parameters(folder / "fleet.yaml", fleet)]
    base = _parameters(folder / "base.yaml", {"journal": str(journals.base)})
    machines = {
        AUCTIONEER: child("the auctioneer", AUCTIONEER, command_for(AUCTIONEER), *common, *base)
    }
    if journals.is_resumed:  # The other voters were processes of the earlier run.
        machines[AUCTIONEER].first_arguments = ["-p", "take_over:=true"]
    else:
        machines[AUCTIONEER].first_arguments = ["-p", "await_observer:=true"]
    servers: list[Child] = []

    def add_robot(robot: Robot) -> list[Child]:
        id, namespace = robot.id, ("-r", f"__ns:=/{robot.id}")
        values = {} if robot in deployment.mission.robots else robot_parameters(robot)
        values["journal"] = str(journals.standbys / f"{id}.sqlite")
        own = _parameters(folder / f"robot-{id}.yaml", values)
        machines[id] = child(id, id, command_for("robot"), *namespace, *common, *own)
        if not (command := list(deployment.action_server)):
            return [machines[id]]
        arguments = (*namespace, *deployment.ros_arguments(folder))
        servers.append(child(f"{id}'s action server", f"{id}-actions", command, *arguments))
        return [machines[id], servers[-1]]

    for robot in deployment.mission.robots:
        add_robot(robot)
    if not deployment.is_simulated:
        return Children(machines, None, servers, add_robot)
    world = {
        **files,
        "speedup": deployment.speedup,
        "seed": deployment.options.seed,
        "perform_tasks": not servers,
        "traffic": deployment.mission.has_traffic,
    }
    own = _parameters(folder / "simulator.yaml", world)
    return Children(
        machines,
        child(SIMULATOR, "simulated-robots", command_for("simulated_robots"), *own),
        servers,
        add_robot,
    )


def _parameters(path: Path, values: dict[str, Any]) -> list[str]:
    """Values go by file, where JSON's quotes keep any path from being read as YAML."""
    document = json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False, indent=1)
    try:
        path.write_text(document, encoding="utf-8")
    except UnicodeEncodeError:
        raise InputError("ROS 2 takes only paths that are valid UTF-8. Rename the file.") from None
    return ["--params-file", str(path)]
