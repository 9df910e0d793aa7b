"""A building's simulated doors and lifts, which speak as Open-RMF's adapters do.

They are part of `simulated_robots`. The executable `simulated_building` has them alone.
"""

from typing import Any

import rclpy
from rclpy.node import Node

from gavel.mission import Faults
from gavel.mission.building import Building
from gavel.protocol.devices import DoorState, LiftState
from gavel.simulation.body import Body
from gavel.simulation.devices import SimulatedDevices
from gavel_ros import open_rmf
from gavel_ros.entry_point import default_context, executable
from gavel_ros.interfaces import QuietNode
from gavel_ros.parameters import load_mission

_PERIOD = 1.0  # Seconds after which a state is told again.
_STEP = 0.1


class DeviceAdapters:
    """They move only at calls to `step`. All times are ROS seconds. Lifts carry the `bodies`."""

    def __init__(self, node: Node, building: Building) -> None:
        self._building = building
        self.bodies: list[Body] = []
        self._devices = SimulatedDevices(building, Faults(), self.bodies)
        self._floors = {
            lift.id: [building.floor_of(stop) for stop in lift.stops] for lift in building.lifts
        }
        self._time = self._tell_at = 0.0
        self._told: list[DoorState | LiftState] = []
        self._publishers = {}
        for kind in open_rmf.device_kinds(building):
            states, requests = f"/{kind.name}_states", f"/{kind.name}_requests"
            self._publishers[kind.name] = node.create_publisher(kind.state_type, states, 100)
            node.create_subscription(kind.request_type, requests, self._hear, 100)

    def obey(self, faults: Faults) -> None:
        """Begin afresh, if any of these faults, timed in ROS seconds, is a device's."""
        if any(fault.device for fault in faults.faults):
            self._devices = SimulatedDevices(self._building, faults, self.bodies)

    def step(self, now: float) -> None:
        self._time, states = now, self._devices.states(now)
        if states != self._told or now >= self._tell_at:
            self._told, self._tell_at = states, now + _PERIOD
            for state in states:
                floors = self._floors[state.lift] if isinstance(state, LiftState) else ()
                message = open_rmf.encode_state(state, now, floors)
                self._publishers[open_rmf.kind_of(state)].publish(message)

    def _hear(self, message: Any) -> None:
        self._devices.handle(open_rmf.decode_request(message), self._time)


def main() -> None:
    with executable() as is_stopped, default_context():
        node = QuietNode("simulated_building")
        adapters = DeviceAdapters(node, load_mission(node).building)
        node.create_timer(_STEP, lambda: adapters.step(node.get_clock().now().nanoseconds / 1e9))
        while not is_stopped():
            rclpy.spin_once(node, timeout_sec=0.5)


if __name__ == "__main__":
    main()
