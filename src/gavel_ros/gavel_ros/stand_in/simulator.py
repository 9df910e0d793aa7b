"""The `simulated_robots` executable: a mission's robots, and their clock, in one process."""

import dataclasses
import functools
import gc
import itertools
import math
import time
from collections.abc import Collection
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock as ClockMessage

from gavel.cli.arguments.files import read_faults
from gavel.errors import InputError
from gavel.mission import Faults, Mission, Robot
from gavel.mission.building import Building, Floor
from gavel.mission.wording import quote, suggest
from gavel.protocol import reports
from gavel.protocol.records import RobotRecord
from gavel.protocol.wire import TOPICS, encode_map
from gavel.travel.site import Site
from gavel_msgs.msg import FleetStatus
from gavel_ros import machine_clock
from gavel_ros.entry_point import default_context, executable
from gavel_ros.interfaces import WIRE, QuietNode, qos
from gavel_ros.nav2_maps import map_url
from gavel_ros.nodes.clock_sync import CatchUpListener
from gavel_ros.parameters import declare, load_mission
from gavel_ros.stand_in.devices import DeviceAdapters
from gavel_ros.stand_in.localiser import FloorMap
from gavel_ros.stand_in.navigator import TRAP_SECONDS, Trap, write_time
from gavel_ros.stand_in.robot import SimulatedRobot

_FASTEST = 1000.0
_LOOK_PERIOD = 1.0  # Steady seconds between two looks for robots that an operator has added.
_LONGEST_STEP = 2.0  # In periods. A starved simulator loses time rather than make everyone late.


def step_period(speedup: float, robots: int) -> float:
    """Steady seconds between steps: half a simulated second, where the machine can afford it.

    Every /clock message wakes every robot's process, so a large fleet gets fewer.
    """
    return min(max(0.5 / speedup, 0.025, 0.0025 * robots), 0.1)


def _steady_clock() -> Clock:
    return Clock(clock_type=ClockType.STEADY_TIME)


class Simulator(QuietNode):
    def __init__(self) -> None:
        super().__init__("simulated_robots")
        description = "Publish /clock. Otherwise the robots follow this node's ROS time."
        keeps_time = declare(self, "publish_clock", True, description)
        mission = load_mission(self, is_simulated=keeps_time)
        file = declare(self, "faults", "", "A faults file, or example:NAME.")
        self._faults = read_faults(file, mission) if file else Faults()
        self._speedup = declare(self, "speedup", 1.0, "Simulated seconds in a real one, at most.")
        if not 0 < self._speedup <= _FASTEST:
            raise InputError(f"the parameter speedup must be above 0 and at most {_FASTEST:g}.")
        known = [trap.value for trap in Trap]
        names = self._declare_names("traps", known, f"Nav2's misbehaviours: {', '.join(known)}.")
        traps = frozenset(map(Trap, names))
        self.robots = self._build_robots(mission, traps)
        self._timed_faults = Faults(noise=self._faults.noise)  # In ROS time, once that is known.
        for robot in self.robots:
            robot.obey(self._timed_faults)
        description = "Simulate the doors and lifts too. By default, only with publish_clock."
        has_devices = declare(self, "building", keeps_time, description)
        self._devices = DeviceAdapters(self, mission.building if has_devices else Building())
        topic = TOPICS[reports.FleetStatus]
        if self._faults.faults or any(robot.battery for robot in mission.robots):
            self._status_subscription = self.create_subscription(
                FleetStatus, topic.name, self._await_start, qos(topic)
            )

        self._publisher = self.create_publisher(ClockMessage, "/clock", 1) if keeps_time else None
        self._nodes = CatchUpListener(self) if keeps_time else None
        self._clock_starts_at = math.inf if Trap.LATE_CLOCK in traps else 0.0
        self._time, self._stepped_at = 0.0, time.monotonic()
        self._period = step_period(self._speedup, len(mission.robots))
        self.create_timer(self._period, self._step, clock=_steady_clock())

    def _declare_names(self, name: str, known: Collection[str], description: str) -> list[str]:
        """A list of names, or one text with commas."""
        value = declare(self, name, "", description, list)
        words = value if isinstance(value, list) else str(value or "").split(",")
        names = [text for word in words if (text := str(word).strip())]
        for text in names:
            if text not in known:
                raise InputError(f"the parameter {name} has {quote(text)}. {suggest(text, known)}")
        return names

    def _build_robots(self, mission: Mission, traps: frozenset[Trap]) -> list[SimulatedRobot]:
        ids = [robot.id for robot in mission.robots]
        chosen = (
            self._declare_names("robots", ids, "Those to simulate. Empty: all, and any added.")
            or ids
        )
        seed = declare(self, "seed", 0, "Seeds the noise on travel times.")
        performs = declare(self, "perform_tasks", True, "Serve perform_task, by waiting.")
        site = Site.of(mission)
        maps = {
            floor.name: FloorMap(map_url(floor), plan.map and encode_map(WIRE, plan.map))
            for floor, plan in zip(mission.floors or [Floor("")], site.drawn, strict=True)
        }
        self._build = functools.partial(
            SimulatedRobot, site=site, maps=maps, seed=seed, traps=traps, performs_tasks=performs
        )
        self._known = set(ids)
        if chosen is ids:
            self.create_timer(_LOOK_PERIOD, self._look_for_added, clock=_steady_clock())
        robots = [robot for robot in mission.robots if robot.id in chosen]
        for robot, task in itertools.product(robots, mission.tasks[:1]):
            site.router_for(robot).path(robot.at, task.at)  # The first is slow: before time runs.
        return list(map(self._build, robots))

    def _look_for_added(self) -> None:
        """A status is dear to read, so it is read only once an unknown robot's nodes are up."""
        nodes = self.get_node_names_and_namespaces()
        unknown = {namespace[1:] for name, namespace in nodes if name == "executor"} - self._known
        self._known |= unknown

        def take(status: Any) -> None:
            self.destroy_subscription(subscription)
            for record in (each.record for each in status.robots if each.record.robot in unknown):
                if record.added and (robot := WIRE.decode(RobotRecord, record).description):
                    self._add(robot)

        if unknown:
            topic = TOPICS[reports.FleetStatus]
            subscription = self.create_subscription(FleetStatus, topic.name, take, qos(topic))

    def _add(self, robot: Robot) -> None:
        self.robots.append(added := self._build(robot))
        added.step(self._time)
        added.start_mission(self._timed_faults)
        self.executor.add_node(added)

    def _await_start(self, status: Any) -> None:
        origin = status.header.origin
        if math.isfinite(origin):
            self.destroy_subscription(self._status_subscription)
            if self._publisher is not None:
                origin = min(origin, self._time)  # /clock rounds to nanoseconds, perhaps upwards.
            timed = (dataclasses.replace(f, time=origin + f.time) for f in self._faults.faults)
            self._timed_faults = Faults(tuple(timed), self._faults.noise)
            for robot in self.robots:
                robot.start_mission(self._timed_faults)
            self._devices.obey(self._timed_faults)

    def _step(self) -> None:
        if self._publisher is not None:
            self._keep_time(self._publisher)
        elif self.get_parameter("use_sim_time").value:
            self._time = max(self._time, self.get_clock().now().nanoseconds / 1e9)
        else:
            self._time = max(self._time, machine_clock.now().ros)
        for robot in self.robots:
            robot.step(self._time)
        self._devices.bodies[:] = [robot.body for robot in self.robots]
        self._devices.step(self._time)

    def _keep_time(self, publisher: Any) -> None:
        steady = time.monotonic()
        elapsed, self._stepped_at = steady - self._stepped_at, steady
        if self._clock_starts_at == math.inf and publisher.get_subscription_count():
            self._clock_starts_at = steady + TRAP_SECONDS
        if steady >= self._clock_starts_at:
            if not (self._nodes and self._nodes.is_anyone_behind(self._time)):
                self._time += min(elapsed, _LONGEST_STEP * self._period) * self._speedup
            message = ClockMessage()
            write_time(message.clock, self._time)
            publisher.publish(message)


def main() -> None:
    with executable() as is_stopped, default_context():
        simulator, executor = Simulator(), SingleThreadedExecutor()
        for node in (simulator, *simulator.robots):
            executor.add_node(node)
        gc.freeze()
        while not is_stopped():
            executor.spin_once()  # The simulator's timer ends every wait.


if __name__ == "__main__":
    main()
