"""Where each message travels."""

from dataclasses import dataclass

from gavel.mission.faults import AUCTIONEER
from gavel.protocol import messages, requests
from gavel.protocol.clock import TimeCheck
from gavel.protocol.reports import Decision, Event, FleetStatus
from gavel.protocol.wire.mapping import type_name
from gavel.protocol.wire.mission_message import MissionMessage
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap


@dataclass(frozen=True)
class Topic:
    """A reliable topic that keeps `depth` messages, and if `latched` gives them to late comers.

    A relative `name` is in the namespace of the robot that the message is for or about.
    """

    name: str
    kind: type
    depth: int
    latched: bool = False

    @property
    def is_grid(self) -> bool:
        return issubclass(self.kind, OccupancyMap)

    @property
    def type_name(self) -> str:
        return "nav_msgs/msg/OccupancyGrid" if self.is_grid else type_name(self.kind)

    @property
    def is_fleet_wide(self) -> bool:
        return self.name.startswith("/")

    def path(self, robot: str = "") -> str:
        """The absolute name. The base station's own topics are under /gavel/auctioneer."""
        if self.is_fleet_wide:
            return self.name
        if robot == AUCTIONEER:
            return f"/gavel/{AUCTIONEER}/{self.name.removeprefix('gavel/')}"
        return f"/{robot}/{self.name}"


# A topic that all robots write to is deep enough for a large fleet to speak at once.
TOPICS = {
    topic.kind: topic
    for topic in (
        Topic("/gavel/mission", MissionMessage, 1, latched=True),
        Topic("/gavel/status", FleetStatus, 1, latched=True),
        Topic("/gavel/events", Event, 2000, latched=True),
        Topic("/gavel/decisions", Decision, 2000, latched=True),
        Topic("/gavel/announcements", messages.Announcement, 50),
        Topic("/gavel/bids", messages.Bid, 500),
        Topic("/gavel/ratifications", messages.Ratification, 500),
        Topic("/gavel/robots", messages.RobotState, 500),
        Topic("/gavel/candidacies", messages.Candidacy, 500),
        Topic("/gavel/votes", messages.Vote, 500),
        Topic("gavel/inquiry", messages.Inquiry, 1),
        Topic("gavel/award", messages.Award, 10),
        Topic("gavel/assignment", messages.Assignment, 1),
        Topic("gavel/grant", messages.Grant, 1),
        Topic("gavel/time", TimeCheck, 1),
        Topic("gavel/trade", messages.Trade, 1),
        Topic("gavel/schedule", messages.AssignedSchedule, 1),
        Topic("gavel/progress", messages.Progress, 1),
        Topic("gavel/replication", messages.Replication, 100),
        Topic("gavel/receipts", messages.Receipt, 500),
    )
}

AWARDS = Topic("/gavel/awards", messages.Award, 500)
"""A copy of every award, for observers. A robot hears only its own, so that it sleeps on."""

MAP = Topic("/gavel/map", OccupancyMap, 1, latched=True)
KEEPOUT = Topic("/gavel/keepout", KeepoutMask, 1, latched=True)

SERVICES: dict[type, tuple[str, str]] = {
    requests.Submit: ("/gavel/submit", "gavel_msgs/srv/SubmitTasks"),
    requests.Amend: ("/gavel/amend", "gavel_msgs/srv/AmendTask"),
    requests.Cancel: ("/gavel/cancel", "gavel_msgs/srv/CancelTask"),
    requests.SetRobotMode: ("/gavel/set_robot_mode", "gavel_msgs/srv/SetRobotMode"),
    requests.Settle: ("/gavel/settle", "gavel_msgs/srv/SettleTask"),
    requests.Unload: ("/gavel/unload", "gavel_msgs/srv/UnloadRobot"),
    requests.Charge: ("/gavel/charge", "gavel_msgs/srv/ChargeRobot"),
    requests.Confirm: ("/gavel/confirm", "gavel_msgs/srv/ConfirmTask"),
    requests.AddPlace: ("/gavel/add_place", "gavel_msgs/srv/AddPlace"),
    requests.AddRobot: ("/gavel/add_robot", "gavel_msgs/srv/AddRobot"),
    requests.SetAlarm: ("/gavel/set_alarm", "gavel_msgs/srv/SetAlarm"),
    requests.SetZone: ("/gavel/set_zone", "gavel_msgs/srv/SetZone"),
}
"""The name and the type of each request's service."""

FIRE_ALARM = "/fire_alarm_trigger"
"""Open-RMF's topic, of std_msgs/Bool."""

HISTORY_SERVICE = "/gavel/history", "gavel_msgs/srv/GetHistory"

_TO_A_ROBOT = (
    messages.Inquiry,
    messages.Award,
    messages.Trade,
    messages.AssignedSchedule,
    messages.Grant,
    TimeCheck,
)


def addressee(message: object) -> str:
    """The robot or base station that a message is for, or "" if it names none."""
    if isinstance(message, messages.Assignment):
        return message.schedule.robot
    if isinstance(message, _TO_A_ROBOT):
        return message.robot
    return str(getattr(message, "to", ""))


def topic_named(path: str) -> Topic | None:
    """The topic with this absolute name, as a bag lists it."""
    for topic in (*TOPICS.values(), AWARDS, MAP, KEEPOUT):
        if path == topic.path(AUCTIONEER) or (
            not topic.is_fleet_wide and path.endswith(f"/{topic.name}")
        ):
            return topic
    return None
