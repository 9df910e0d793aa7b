"""The topics, and the search process, that a node has only while it is the auctioneer."""

import time

from rclpy.exceptions import NameValidationException
from visualization_msgs.msg import MarkerArray

from gavel.mission import Mission
from gavel.protocol import messages
from gavel.protocol.clock import Now, TimeCheck
from gavel.protocol.reports import Decision, Event, FleetStatus
from gavel.protocol.wire import AWARDS, KEEPOUT, MAP, TOPICS, MissionMessage, Topic, encode_map
from gavel.travel.site import Site
from gavel_ros.interfaces import WIRE
from gavel_ros.nodes.auctioneer.searcher import Searcher
from gavel_ros.nodes.displays import fleet_markers
from gavel_ros.nodes.role_node import RoleNode

_MARKER_PERIOD = 1.0
_OBSERVER_SECONDS = 5.0
_TO_EACH_ROBOT = (
    messages.Inquiry,
    messages.Award,
    messages.Assignment,
    messages.Trade,
    messages.Grant,
    TimeCheck,
)


class AuctioneerTopics:
    def __init__(self, node: RoleNode, mission: Mission, site: Site, *, trades: bool) -> None:
        self._node, self._chargers = node, site.chargers
        self._paths: list[str] = []
        self._reached: set[str] = set()
        self._admit_at: dict[str, float] = {}
        self._draw_at = 0.0
        self.status: FleetStatus | None = None
        self._subscriptions = [
            node.listen(kind) for kind in (messages.Bid, messages.Ratification, messages.RobotState)
        ]
        for topic in (
            TOPICS[messages.Announcement],
            AWARDS,
            TOPICS[Decision],
            TOPICS[Event],
            TOPICS[FleetStatus],
        ):
            self._open(topic)
        self._open(TOPICS[MissionMessage])
        node.send(MissionMessage.of(mission, site), TOPICS[MissionMessage].name)
        for topic, grid in ((MAP, site.map), (KEEPOUT, site.keepout)):
            if grid is not None:
                self._open(topic)
                node.publisher_for(topic, topic.name).publish(encode_map(WIRE, grid))
        for robot in mission.robots:
            self.reaches(robot.id)
        self._markers = node.create_publisher(MarkerArray, "/gavel/markers", 1)
        self._search_done = node.create_guard_condition(lambda: None)
        self.searcher = Searcher(mission, self._deliver)
        if trades:
            self.searcher.warm_up()

    def reaches(self, robot: str) -> bool:
        """Whether DDS has connected this node to the robot's bidder and executor yet.

        Until then the robot's heartbeats are ignored, or it would be waited for in an auction that
        it cannot hear.
        """
        if robot not in self._reached:
            try:
                listeners = [self._open(TOPICS[kind], robot) for kind in _TO_EACH_ROBOT]
            except NameValidationException:
                self._node.drop(f"the robot id {robot!r} is no ROS namespace.")
                return False
            if all(listeners):
                self._reached.add(robot)
        return robot in self._reached

    def has_given_observer_time(self, robot: str) -> bool:
        """DDS delivers nothing to a listener that it has yet to discover."""
        now = time.monotonic()
        if now < self._admit_at.setdefault(robot, now + _OBSERVER_SECONDS) and self._open(AWARDS):
            self._admit_at[robot] = now
        return now >= self._admit_at[robot]

    def poll(self, now: Now) -> None:
        if self.status is not None and now.steady >= self._draw_at:
            self._draw_at = now.steady + _MARKER_PERIOD
            if self._markers.get_subscription_count():
                self._markers.publish(fleet_markers(self.status, self._chargers))

    def close(self) -> None:
        self.searcher.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for path in self._paths:
            self._node.close_publisher(path)
        self._node.destroy_publisher(self._markers)
        self._node.destroy_guard_condition(self._search_done)

    def _open(self, topic: Topic, robot: str = "") -> int:
        """Make sure of a publisher, and count its listeners."""
        path = topic.path(robot)
        listeners: int = self._node.publisher_for(topic, path).get_subscription_count()
        if path not in self._paths:
            self._paths.append(path)
        return listeners

    def _deliver(self, result: object) -> None:
        self._node.post(result)
        self._search_done.trigger()
