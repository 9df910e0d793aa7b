"""Listens to a fleet and asks its nodes questions, without changing anything."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from gavel.protocol.messages import RobotState
from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import MAP, TOPICS, WireError, decode_map
from gavel_ros import parameters
from gavel_ros.interfaces import qos
from gavel_ros.nodes.robot.localisation import planar
from gavel_ros.observer import Observation, Observer
from gavel_ros.operator.doctor_findings import RobotSymptoms, Symptoms, diagnose

_ASK_AGAIN_SECONDS = 2.0  # A server that has not yet discovered us loses its answer.
_FIRST_VERSION = "0.1.0"  # It had no parameter that says so.
_ROUND_SECONDS = 0.1


class _Question:
    def __init__(self, client: Any, request: Any, on_answer: Callable[[Any], None]) -> None:
        self._client, self._request, self._on_answer = client, request, on_answer
        self._ask_at = 0.0
        self._is_answered = False

    @property
    def is_open(self) -> bool:
        """Whether there is a server that has yet to answer."""
        return not self._is_answered and self._client.service_is_ready()

    def pursue(self) -> None:
        if self.is_open and time.monotonic() >= self._ask_at:
            self._ask_at = time.monotonic() + _ASK_AGAIN_SECONDS
            self._client.call_async(self._request).add_done_callback(self._hear)

    def _hear(self, future: Any) -> None:
        self._is_answered = True
        self._on_answer(future.result())


class Survey:
    """Fills in `symptoms`."""

    def __init__(self, observer: Observer, symptoms: Symptoms) -> None:
        self._observer, self._symptoms = observer, symptoms
        self._questions: list[_Question] = []
        observer.listeners.append(self._note)
        observer.watch(TOPICS[FleetStatus])
        observer.watch(TOPICS[RobotState])
        observer.create_subscription(Clock, "/clock", self._note_clock, qos_profile_sensor_data)
        self._ask_sim_time("/gavel/auctioneer", self._note_auctioneer_sim_time)
        for id, robot in symptoms.robots.items():
            self._watch_robot(id, robot)

    def run(self, seconds: float) -> None:
        """Until all is known to be well. Anything missing may yet be discovered, so it waits."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._is_all_well():
            for question in self._questions:
                question.pursue()
            self._observer.wait_for(lambda: False, _ROUND_SECONDS)
            for name, namespace in self._observer.get_node_names_and_namespaces():
                if robot := self._symptoms.robots.get(namespace[1:]):
                    robot.nodes.add(name)

    def _is_all_well(self) -> bool:
        robots = self._symptoms.robots.values()
        return (
            all(robot.clock_offset is not None and "executor" in robot.sim_time for robot in robots)
            and not any(question.is_open for question in self._questions)
            and not any(finding.remedy for finding in diagnose(self._symptoms))
        )

    def _watch_robot(self, id: str, robot: RobotSymptoms) -> None:
        def note_pose(message: Any) -> None:
            robot.pose = planar(message.pose.pose.position, message.pose.pose.orientation)

        def note_map(message: Any) -> None:
            with suppress(WireError):
                robot.map = decode_map(message)

        def note_version(answer: Any) -> None:
            theirs = next((value.string_value for value in answer.values), "") or _FIRST_VERSION
            robot.other_version = "" if theirs == parameters.version() else theirs

        def note_state(answer: Any) -> None:
            robot.navigator_state = answer.current_state.label

        subscribe, latched = self._observer.create_subscription, qos(MAP)
        subscribe(PoseWithCovarianceStamped, f"/{id}/amcl_pose", note_pose, latched)
        if any(self._symptoms.maps):
            subscribe(OccupancyGrid, f"/{id}/map", note_map, latched)
        client = self._observer.create_client(GetState, f"/{id}/bt_navigator/get_state")
        self._questions.append(_Question(client, GetState.Request(), note_state))
        client = self._observer.create_client(GetParameters, f"/{id}/executor/get_parameters")
        question = GetParameters.Request(names=["gavel_version"])
        self._questions.append(_Question(client, question, note_version))
        for node in ("executor", "bt_navigator", "amcl"):
            self._ask_sim_time(f"/{id}/{node}", robot.sim_time.__setitem__)

    def _ask_sim_time(self, node: str, note: Callable[[str, bool], None]) -> None:
        def hear(answer: Any) -> None:
            for value in answer.values:
                note(node.rpartition("/")[2], value.bool_value)

        client = self._observer.create_client(GetParameters, f"{node}/get_parameters")
        self._questions.append(
            _Question(client, GetParameters.Request(names=["use_sim_time"]), hear)
        )

    def _note_auctioneer_sim_time(self, _: str, value: bool) -> None:
        self._symptoms.auctioneer_sim_time = value

    def _note_clock(self, message: Any) -> None:
        now = message.clock.sec + message.clock.nanosec / 1e9
        self._symptoms.clock = (self._symptoms.clock[0] if self._symptoms.clock else now, now)

    def _note(self, observation: Observation) -> None:
        value = observation.value
        if isinstance(value, FleetStatus):
            self._symptoms.auctioneer = value.auctioneer
        elif isinstance(value, RobotState) and (robot := self._symptoms.robots.get(value.robot.id)):
            building, pose = self._symptoms.building, value.progress.pose
            robot.pose, robot.storey = building.on_floor(pose), building.storey(pose.x)
            offset = value.stamp + value.drift - time.time()
            # Time in transit only lowers an offset, so the highest is the truest.
            if robot.clock_offset is None or offset > robot.clock_offset:
                robot.clock_offset = offset
