"""The auctioneer's line to a building's doors and lifts, or to Open-RMF's supervisors of them."""

from typing import Any, NamedTuple

from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from gavel.errors import InputError
from gavel.mission.building import Building
from gavel.mission.wording import listing, quote
from gavel.protocol.clock import Now
from gavel.protocol.devices import DoorRequest, LiftRequest, LiftState
from gavel_ros import open_rmf, parameters
from gavel_ros.nodes.role_node import RoleNode

_LOOK_PERIOD = 1.0  # Steady seconds between two looks for a supervisor.


class DeviceTopics(NamedTuple):
    """One kind's topics. Of two for `requests`, the second is its supervisor's."""

    kind: open_rmf.DeviceKind
    states: str
    requests: tuple[str, ...]


def declare_device_topics(node: RoleNode, building: Building) -> list[DeviceTopics]:
    def declare(name: str, default: str, description: str) -> str:
        topic: str = parameters.declare(node, name, default, description)
        try:
            validate_topic_name(topic or "unset")
        except InvalidTopicNameException:
            raise InputError(f"the parameter {name} is no topic: {quote(topic)}.") from None
        return topic and f"/{topic.lstrip('/')}"  # The same for a standby in a robot's namespace.

    topics = []
    for kind in open_rmf.device_kinds(building):
        states, requests = f"{kind.name}_states", f"{kind.name}_requests"
        usual = f"/{requests}", f"/adapter_{requests}"
        heard = declare(states, f"/{states}", f"The topic on which {kind.name}s report.")
        chosen = declare(requests, "", "Unset: {}, or {} while a supervisor runs.".format(*usual))
        topics.append(DeviceTopics(kind, heard or f"/{states}", (chosen,) if chosen else usual))
    return topics


class DeviceLink:
    """Posts the states of the building's doors and lifts to the node, and sends its requests.

    A supervisor closes every door, and ends every session, that it was not asked for itself. So
    requests go through it while there is one: a node that passes them from its topic to the other.
    """

    def __init__(self, node: RoleNode, building: Building, topics: DeviceTopics) -> None:
        self._node, self._building, self._topics = node, building, topics
        kind = topics.kind
        self._subscription = node.create_subscription(
            kind.state_type, topics.states, self._hear, open_rmf.STATES_QOS
        )
        self._publishers = [
            node.create_publisher(kind.request_type, topic, kind.request_qos)
            for topic in topics.requests
        ]
        self._is_supervised, self._look_at = False, 0.0
        self._unchecked = {lift.id: lift for lift in building.lifts}

    def send(self, request: DoorRequest | LiftRequest, now: Now) -> None:
        if len(self._publishers) > 1 and now.steady >= self._look_at:
            self._is_supervised, self._look_at = self._has_supervisor(), now.steady + _LOOK_PERIOD
        self._publishers[self._is_supervised].publish(open_rmf.encode_request(request, now.ros))

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)

    def _has_supervisor(self) -> bool:
        direct, supervised = self._topics.requests
        speakers, listeners = (
            {(end.node_namespace, end.node_name) for end in ends}
            for ends in (
                self._node.get_publishers_info_by_topic(direct),
                self._node.get_subscriptions_info_by_topic(supervised),
            )
        )
        return bool(speakers & listeners)

    def _hear(self, message: Any) -> None:
        state = open_rmf.decode_state(message)
        if isinstance(state, LiftState) and message.available_floors:
            self._check_floors(state.lift, message.available_floors)
        self._node.post(state)

    def _check_floors(self, name: str, theirs: list[str]) -> None:
        lift = self._unchecked.pop(name, None)
        ours = [self._building.floor_of(stop) for stop in lift.stops] if lift else []
        if unknown := [floor for floor in ours if floor not in theirs]:
            self._node.get_logger().warning(
                f"Lift {quote(name)} does not know {listing(unknown)}: its floors are "
                f"{listing(theirs)}. Give the mission's floors those names."
            )
