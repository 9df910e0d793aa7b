"""A stand-in for Nav2's bt_navigator, which on request misbehaves as the real one can."""

import dataclasses
import math
import time
from dataclasses import dataclass
from enum import Enum
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from rclpy.node import Node

from gavel.mission import Faults, Pose, Robot
from gavel.protocol.wire.mission_message import FRAME
from gavel.simulation.body import Body, Imperfections
from gavel.travel.site import Site
from gavel_ros.nodes.robot.localisation import planar, write_pose
from gavel_ros.stand_in.goals import Goal, serve


class Trap(str, Enum):
    INACTIVE = "inactive"  # Goals are rejected for a while after a client first calls.
    PREEMPTION = "preemption"  # Half way, a goal is aborted with code 0, as by another client's.
    STALE_FEEDBACK = "stale_feedback"  # A trip begins with the last trip's distance_remaining.
    ZERO_FEEDBACK = "zero_feedback"  # The distance and the time remaining are always 0.
    FALSE_SUCCESS = "false_success"  # Half way, a goal succeeds.
    SERVER_DIES = "server_dies"  # Half way, the server vanishes, and returns without its goals.
    LATE_CLOCK = "late_clock"  # /clock is silent for a while after a node first listens.
    STUCK_ABORTS = "stuck_aborts"  # Without progress it recovers six times, and then aborts.
    LONG_PATHS = "long_paths"  # Its paths are longer than the map's shortest.
    DRIFT = "drift"  # The estimate of a robot that cannot move wanders.
    DOCKING_FAILS = "docking_fails"  # The mission's first charger is never found.
    DEACTIVATED = "deactivated"  # Half way, a goal is aborted, and Nav2 stays inactive.
    LATE_POSES = "late_poses"  # For a while, the feedback repeats the first trip's first pose.
    VOLTAGE_LEVEL = "voltage_level"  # The battery's level moves in steps, and stalls on a charger.


TRAP_SECONDS = 2.0
"""Steady seconds for which the navigator is inactive or gone, or the clock is silent."""

_HALF_WAY_TRAPS = (Trap.PREEMPTION, Trap.FALSE_SUCCESS, Trap.SERVER_DIES, Trap.DEACTIVATED)
_SHORTEST_TRAPPED_TRIP = 2.0  # Metres, so that half way is well away from the goal.
_STALE_SECONDS = 1.5  # Nav2 plans once a second, and needs a moment for it.
_DETOUR, _DRIFT_METRES = 1.13, 0.6
# Nav2's defaults and error codes.
_PROGRESS_METRES, _PROGRESS_SECONDS, _RETRIES = 0.5, 10.0, 6
_FAILED_TO_MAKE_PROGRESS, _NO_VALID_PATH = 105, 208


@dataclass
class _Trip:
    goal: Goal
    started_at: float
    stale_distance: float
    checked_at: float
    checked_pose: Pose
    recoveries: int = 0
    trapped_at: float = math.inf


def write_time(message: Any, seconds: float) -> None:
    """Fill in a builtin_interfaces/Time or Duration."""
    message.sec, message.nanosec = divmod(round(seconds * 1e9), 10**9)


class Navigator:
    """Serves `navigate_to_pose` and `bt_navigator/get_state`. All times are ROS seconds."""

    def __init__(
        self,
        node: Node,
        robot: Robot,
        site: Site,
        seed: int,
        traps: frozenset[Trap],
    ) -> None:
        self._node, self._robot, self._site, self._seed = node, robot, site, seed
        self._traps = traps
        self._unsprung = [trap for trap in _HALF_WAY_TRAPS if trap in traps]
        self._flaws = Imperfections(
            _DETOUR if Trap.LONG_PATHS in traps else 1.0,
            _DRIFT_METRES if Trap.DRIFT in traps else 0.0,
        )
        self.body = self._make_body(robot, Faults())
        self._time = 0.0
        self._trip: _Trip | None = None
        self._feedback = NavigateToPose.Feedback()
        self._feedback.current_pose.header.frame_id = FRAME
        self._active_at = math.inf if Trap.INACTIVE in traps else 0.0
        self._is_deactivated = False
        self._poses_resume_at = math.inf if Trap.LATE_POSES in traps else 0.0
        self._returns_at = math.inf
        self._servers: tuple[Any, Any] | None = None
        self._open()

    @property
    def pose(self) -> Pose:
        """As the robot itself estimates it, in the building's plane."""
        return self.body.estimate

    @property
    def is_driving(self) -> bool:
        return self._trip is not None

    @property
    def is_creeping(self) -> bool:
        return self._trip is None and self.body.goal is not None

    def creep(self, goal: Pose | None) -> None:
        """Drive onto a dock or off it, or with None stop doing so. A trip goes first."""
        if self._trip is None and goal is not None:
            self.body.creep(goal, self._time)
        elif self._trip is None:
            self.body.stop(self._time)

    def obey(self, faults: Faults) -> None:
        """Move as these faults, timed in ROS seconds, allow from now on."""
        destination, here = self.body.goal, dataclasses.replace(self._robot, at=self.body.pose)
        self.body = self._make_body(here, faults)
        if destination is not None:
            (self.body.drive if self._trip else self.body.creep)(destination, self._time)

    def _make_body(self, robot: Robot, faults: Faults) -> Body:
        site, router = self._site, self._site.router_for(robot)
        return Body(
            robot,
            router,
            faults,
            self._seed,
            self._flaws,
            traffic=site.traffic,
            building=site.building,
        )

    def step(self, now: float) -> None:
        if time.monotonic() >= self._returns_at:
            self._open()
        trip, before, elapsed = self._trip, self.pose, now - self._time
        self._time = now
        if trip is None:
            self.body.advance(now)
            return
        if trip.goal.is_cancelled:
            self._stop(now - elapsed).confirm_cancel()
            return
        has_arrived = self.body.advance(min(now, trip.trapped_at))
        is_stuck = Trap.STUCK_ABORTS in self._traps and self._is_out_of_retries(trip)
        self._report(trip, before.distance_to(self.pose) / elapsed if elapsed > 0 else 0.0)
        if now >= trip.trapped_at:
            self._spring(self._unsprung.pop(0), self._stop(trip.trapped_at))
        elif has_arrived:
            self._stop(now).succeed()
        elif is_stuck:
            self._stop(now).abort(error_code=_FAILED_TO_MAKE_PROGRESS)

    def close(self) -> None:
        """Vanish without a word to any client."""
        self._trip, self._returns_at = None, math.inf
        self.body.stop(self._time)
        if self._servers is not None:
            action, state = self._servers
            action.destroy()
            self._node.destroy_service(state)
            self._servers = None

    def _open(self) -> None:
        self._returns_at = math.inf
        self._servers = (
            serve(self._node, NavigateToPose, "navigate_to_pose", self._set_out, self._is_active),
            self._node.create_service(GetState, "bt_navigator/get_state", self._tell_state),
        )

    def _is_active(self) -> bool:
        self._active_at = min(self._active_at, time.monotonic() + TRAP_SECONDS)
        return time.monotonic() >= self._active_at and not self._is_deactivated

    def _tell_state(self, _: Any, response: Any) -> Any:
        if self._is_active():
            response.current_state = State(id=State.PRIMARY_STATE_ACTIVE, label="active")
        else:
            response.current_state = State(id=State.PRIMARY_STATE_INACTIVE, label="inactive")
        return response

    def _set_out(self, goal: Goal) -> None:
        now, stamped = self._time, goal.request.pose
        if self._trip is not None:
            self._stop(now).abort()
        destination = planar(stamped.pose.position, stamped.pose.orientation)
        if destination is None or stamped.header.frame_id != FRAME:
            goal.abort()
        elif not self.body.drive(self.body.from_map(destination), now):
            goal.abort(error_code=_NO_VALID_PATH)
        else:
            self._trip = _Trip(goal, now, self._feedback.distance_remaining, now, self.pose)
            if self._unsprung and self.body.remaining >= _SHORTEST_TRAPPED_TRIP:
                seconds = min(self.body.arrival - now, self.body.remaining / self._robot.speed)
                self._trip.trapped_at = now + seconds / 2

    def _stop(self, now: float) -> Goal:
        assert self._trip is not None
        goal, self._trip = self._trip.goal, None
        self.body.stop(now)
        return goal

    def _spring(self, trap: Trap, goal: Goal) -> None:
        self._is_deactivated = trap is Trap.DEACTIVATED
        if trap in (Trap.PREEMPTION, Trap.DEACTIVATED):
            goal.abort()
        elif trap is Trap.FALSE_SUCCESS:
            goal.succeed()
        else:
            self.close()
            self._returns_at = time.monotonic() + TRAP_SECONDS

    def _is_out_of_retries(self, trip: _Trip) -> bool:
        if self.body.pose.distance_to(trip.checked_pose) >= _PROGRESS_METRES:
            trip.checked_at, trip.checked_pose = self._time, self.body.pose
        elif self._time - trip.checked_at >= _PROGRESS_SECONDS:
            if trip.recoveries == _RETRIES:
                return True
            trip.checked_at, trip.recoveries = self._time, trip.recoveries + 1
        return False

    def _report(self, trip: _Trip, speed: float) -> None:
        feedback, distance, age = self._feedback, self.body.remaining, self._time - trip.started_at
        if Trap.ZERO_FEEDBACK in self._traps:
            distance = 0.0
        elif Trap.STALE_FEEDBACK in self._traps and age <= _STALE_SECONDS:
            distance = trip.stale_distance
        if not time.monotonic() < self._poses_resume_at < math.inf:
            write_pose(feedback.current_pose.pose, self.body.to_map(self.pose))
            write_time(feedback.current_pose.header.stamp, self._time)
        self._poses_resume_at = min(self._poses_resume_at, time.monotonic() + 2 * TRAP_SECONDS)
        write_time(feedback.navigation_time, age)
        has_estimate = speed > 0.01 and distance > 0.1
        write_time(feedback.estimated_time_remaining, distance / speed if has_estimate else 0.0)
        feedback.distance_remaining = float(distance)
        feedback.number_of_recoveries = trip.recoveries
        trip.goal.report(feedback)
