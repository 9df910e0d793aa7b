"""Gavel's own processes: on a base station, on running Nav2 stacks, and on simulated robots."""

import dataclasses
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gavel import bundled
from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.risk.confidence import check_confidence, with_noise
from gavel.cli.arguments.files import read_faults
from gavel.cli.arguments.risk_options import read_calibrated
from gavel.cli.output.reports import warn
from gavel.errors import InputError
from gavel.mission import Mission
from gavel.mission.faults import FaultKind
from gavel.mission.rules import launch_problem
from gavel.protocol.settings import Settings
from gavel_bringup.discovery import discovery
from gavel_bringup.host import Host
from gavel_bringup.steps import OnExit, Process, RosNode, Say, Step

_DEVICE_TOPICS = ("/(door|lift)_states", "/(adapter_)?(door|lift)_requests")
RECORDED_TOPICS = "|".join(
    f"^{name}$" if name.startswith("/") else f"/{name}$"
    for name in (*(topic.name for topic in RECORDED.values()), "amcl_pose", *_DEVICE_TOPICS)
)
_PROCESS_FAULTS = (FaultKind.DIE, FaultKind.RESTART, FaultKind.FREEZE, FaultKind.KILL_AUCTIONEER)


@dataclass(frozen=True, kw_only=True)
class FleetNodes:
    """The launch arguments that Gavel's processes take.

    Every process gets the parameters of `defaults`, then of `config`, then of `shared`.
    """

    mission: str
    config: Path | None = None
    calibration: Path | None = None
    confidence: float | None = None
    traffic: bool | None = None
    failover: bool | None = None
    objective: str = ""
    faults: str = ""
    use_sim_time: bool = False
    journal: Path | None = None
    standing: bool = False
    open_network: bool = False
    stop_when_done: bool = False
    rviz: bool = False
    console: bool = False
    console_port: int | None = None
    bag: Path | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    shared: Mapping[str, Any] = field(default_factory=dict)
    on_exit: OnExit = OnExit.RESTART

    def read_mission(self) -> Mission:
        """The calibrated mission. Bad files are refused here, before any process starts."""
        if not self.mission:
            raise InputError("no mission was given. Add: mission:=FILE")
        mission, _ = read_calibrated(
            self.mission, str(self.calibration or ""), traffic=self.traffic
        )
        if problem := launch_problem(*(robot.id for robot in mission.robots)):
            raise InputError(problem)
        if self.config:
            from gavel_ros.settings_check import check_fleet_settings  # Late, as it needs rclpy.

            for warning in check_fleet_settings(self.config, (r.id for r in mission.robots)):
                warn(warning)
        if self.confidence is not None:
            faults = read_faults(self.faults, mission) if self.faults else None
            check_confidence(with_noise(mission, faults), self.confidence)
        return mission

    @property
    def files(self) -> dict[str, str]:
        files = {"mission": self.mission, "calibration": self.calibration, "faults": self.faults}
        return {name: str(file) for name, file in files.items() if file}

    def robot(self, host: Host, id: str) -> RosNode:
        return self._node(host, "robot", id)

    def everyone(self, host: Host, mission: Mission) -> list[Step]:
        robots = (self.robot(host, robot.id) for robot in mission.robots)
        return [*self.base_station(host), *robots]

    def base_station(self, host: Host) -> list[Step]:
        journal = {"journal": str(self.journal)} if self.journal else {}
        ending = OnExit.STOP_ALL if self.stop_when_done else OnExit.NOTHING
        steps: list[Step] = [
            self._node(host, "auctioneer", None, await_observer=True, **journal),
            RosNode("gavel_bringup", "narrator", on_exit=ending),
        ]
        host.require(*["rviz2"] * self.rviz, *["ros2bag"] * bool(self.bag))
        if self.rviz and not host.has_display:
            steps.append(Say("There is no display, so RViz is not opened."))
        elif self.rviz:
            layout = str(bundled.folder("config") / "gavel.rviz")
            clock = {"use_sim_time": self.use_sim_time}
            steps.append(RosNode("rviz2", "rviz2", parameters=(clock,), arguments=("-d", layout)))
        if self.console:
            port = [] if self.console_port is None else [f"--port={self.console_port}"]
            steps.append(Process((sys.executable, "-m", "gavel", "console", *port)))
        if self.bag:
            options = ["--output", str(self.bag), "--regex", RECORDED_TOPICS]
            options += ["--use-sim-time"] * self.use_sim_time
            # Humble's default, sqlite3, keeps no definitions of the messages.
            options += ["--storage", "mcap"] * host.has("rosbag2_storage_mcap")
            steps.insert(0, Process(("ros2", "bag", "record", *options)))
        return steps

    def _node(self, host: Host, executable: str, namespace: str | None, **own: Any) -> RosNode:
        defaults = dict(self.defaults)
        if self.use_sim_time and self.on_exit is OnExit.RESTART:
            # On /clock a node keeps no journal of its own, and a restart would forget the mission.
            defaults["journal"] = str(host.scratch / f"{executable}-{namespace or 'base'}.sqlite")
        values = {**self.files, "use_sim_time": self.use_sim_time, **self.shared, **own}
        if self.standing:
            values["standing"] = True
        if self.open_network:
            values["open_network"] = True
        if self.objective:
            values["objective"] = self.objective
        if self.traffic is not None:
            values["traffic"] = self.traffic
        if self.failover is not None:
            values["failover"] = self.failover
        if self.confidence is not None:
            values["confidence"] = self.confidence
        parameters = tuple(layer for layer in (defaults, self.config, values) if layer)
        return RosNode(
            "gavel_ros", executable, namespace, parameters=parameters, on_exit=self.on_exit
        )


def base_station(host: Host, **arguments: Any) -> list[Step]:
    fleet = FleetNodes(**arguments)
    fleet.read_mission()
    return [*discovery(host, open_network=fleet.open_network), *fleet.base_station(host)]


def whole_fleet(host: Host, **arguments: Any) -> list[Step]:
    fleet = FleetNodes(**arguments)
    mission = fleet.read_mission()
    return [*discovery(host, open_network=fleet.open_network), *fleet.everyone(host, mission)]


def simulated_fleet(
    host: Host,
    *,
    faults: str,
    speedup: float,
    seed: int,
    traps: str,
    localhost_only: bool,
    **arguments: Any,
) -> list[Step]:
    fleet = FleetNodes(**arguments, faults=faults, use_sim_time=True, on_exit=OnExit.STOP_ALL)
    mission = fleet.read_mission()
    for fault in read_faults(faults, mission).faults if faults else ():
        if fault.kind in _PROCESS_FAULTS:
            raise InputError(
                f"{faults}: a launch file cannot stage the fault {fault.kind.value}, which stops "
                "a process. `gavel run --sim` can."
            )
    shared: dict[str, Any] = {"seed": seed}
    own = {**shared, **fleet.files, "speedup": speedup, "traps": traps}
    if speedup > Settings().clock_tolerance:  # A second in a queue must not pass for clock skew.
        shared["clock_tolerance"] = speedup
    return [
        *discovery(host, open_network=fleet.open_network, localhost_only=localhost_only),
        RosNode("gavel_ros", "simulated_robots", parameters=(own,), on_exit=OnExit.STOP_ALL),
        *dataclasses.replace(fleet, shared=shared).everyone(host, mission),
    ]
