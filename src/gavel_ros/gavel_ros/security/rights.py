"""What each machine of a fleet may publish and subscribe to, in DDS's names for the topics."""

from collections.abc import Iterable
from dataclasses import dataclass

from gavel.mission.faults import AUCTIONEER
from gavel.protocol import messages
from gavel.protocol.clock import TimeCheck
from gavel.protocol.reports import Decision, Event, FleetStatus
from gavel.protocol.wire import (
    AWARDS,
    HISTORY_SERVICE,
    KEEPOUT,
    MAP,
    SERVICES,
    TOPICS,
    MissionMessage,
)
from gavel.protocol.wire.topics import FIRE_ALARM


@dataclass(frozen=True)
class Rights:
    """Patterns of DDS topics, in which `*` stands for any text. `|` joins two sets of rights."""

    publish: frozenset[str] = frozenset()
    subscribe: frozenset[str] = frozenset()

    def __or__(self, other: "Rights") -> "Rights":
        return Rights(self.publish | other.publish, self.subscribe | other.subscribe)


def _publishes(*names: str) -> Rights:
    return Rights(publish=frozenset(f"rt{name}" for name in names))


def _subscribes(*names: str) -> Rights:
    return Rights(subscribe=frozenset(f"rt{name}" for name in names))


def _calls(*names: str) -> Rights:
    requests = frozenset(f"rq{name}Request" for name in names)
    return Rights(requests, frozenset(f"rr{name}Reply" for name in names))


def _serves(*names: str) -> Rights:
    client = _calls(*names)
    return Rights(client.subscribe, client.publish)


def _owns(*names: str) -> Rights:
    """Either end of the topics and services that have these names."""
    return _publishes(*names) | _subscribes(*names) | _calls(*names) | _serves(*names)


def _paths(*kinds: type, of: str = "*") -> list[str]:
    return [TOPICS[kind].path(of) for kind in kinds]


# ROS's own tools, whose nodes have services under these names.
TOOLS = (
    *("_ros2cli_*", "launch_ros_*", "rosbag2_recorder"),
    *("rviz", "rviz2", "transform_listener_impl_*"),
)
_GRAPH = frozenset(["ros_discovery_info"])
_EVERY_NODE = (
    Rights(_GRAPH, _GRAPH)
    | _publishes("/rosout", "/parameter_events")
    | _subscribes("/parameter_events", "/clock")
    | _serves(*(f"/{tool}/*" for tool in TOOLS), "/gavel/*_*/get_type_description")
)
_ANY_ROLE = _EVERY_NODE | _publishes("/diagnostics", "/gavel/_caught_up")

_TO_OBSERVERS = [
    *_paths(MissionMessage, FleetStatus, Event, Decision, messages.Announcement),
    *(AWARDS.name, MAP.name, KEEPOUT.name, "/gavel/markers"),
]
_TO_THE_AUCTIONEER = _paths(messages.Bid, messages.Ratification, messages.RobotState)
_TO_EACH_ROBOT = _paths(
    *(messages.Inquiry, messages.Award, messages.Assignment),
    *(messages.Trade, messages.Grant, TimeCheck),
)
_DEVICE_STATES = ("/door_states", "/lift_states")
_DEVICE_REQUESTS = [f"/{to}{kind}_requests" for kind in ("door", "lift") for to in ("", "adapter_")]
_COMMANDS = [name for name, _ in SERVICES.values()]
_HISTORY = HISTORY_SERVICE[0]

WATCHER = (
    _EVERY_NODE
    | _subscribes(
        *_TO_OBSERVERS, *_TO_THE_AUCTIONEER, *_paths(messages.AssignedSchedule, messages.Grant)
    )
    | _subscribes("/rosout", "/diagnostics", "/*/amcl_pose", "/*/map", "/tf", "/tf_static")
    | _subscribes(*_DEVICE_STATES, *_DEVICE_REQUESTS)
    | _publishes("/events/*")  # Of `ros2 bag record`.
    | _calls(_HISTORY, "/*/get_parameters", "/*/bt_navigator/get_state")
)
OPERATOR = WATCHER | _calls(*_COMMANDS) | _publishes(FIRE_ALARM)


def _leader(name: str) -> Rights:
    """What the auctioneer needs, and a standby that may replace it."""
    copies = (messages.Replication, messages.Receipt)
    elections = (messages.Candidacy, messages.Vote)
    return (
        _ANY_ROLE
        | _publishes(*_TO_OBSERVERS, *_TO_EACH_ROBOT, *_paths(*copies, *elections))
        | _publishes(*_paths(*copies, of=AUCTIONEER))
        | _subscribes(*_TO_THE_AUCTIONEER, *_paths(*copies, *elections, FleetStatus, of=name))
        | _subscribes(*_DEVICE_STATES)
        | _publishes(*_DEVICE_REQUESTS)
        | _subscribes(FIRE_ALARM)
        | _serves(*_COMMANDS, _HISTORY)
        | _calls(_HISTORY)
    )


# The base station also runs the console, the recorder and RViz.
BASE_STATION = _leader(AUCTIONEER) | _serves(f"/gavel/{AUCTIONEER}/*") | OPERATOR


BUILDING = (
    _EVERY_NODE
    | _publishes(*_DEVICE_STATES, *_DEVICE_REQUESTS, "/door_supervisor_heartbeat")
    | _subscribes(*_DEVICE_STATES, *_DEVICE_REQUESTS)
    | _serves(*(f"/{node}/*" for node in ("*adapter*", "*supervisor")))
)
"""For the adapters of doors and lifts, and Open-RMF's supervisors."""


def robot(id: str, *, failover: bool, shared: Iterable[str] = ()) -> Rights:
    """A robot owns its namespace, with its Nav2 and drivers, and the `shared` names outside it."""
    bidder = _publishes(*_TO_THE_AUCTIONEER) | _subscribes(*_paths(messages.Announcement))
    rights = _ANY_ROLE | bidder | _owns(f"/{id}/*", *shared)
    return rights | _leader(id) if failover else rights


GAVELS_OWN = tuple(
    f"r?{name}"
    for name in (
        *("/gavel/*", "/*/gavel/*", "/*/perform_task/*", "/*/perform_docking/*"),
        *("/*/bidder/*", "/*/executor/*", "/*/standby/*"),
    )
)
"""The topics and services that stay closed when Nav2's and the drivers' are left open."""
