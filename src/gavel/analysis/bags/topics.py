"""What a recording holds, beside each robot's `amcl_pose`."""

from gavel.protocol import messages
from gavel.protocol.reports import Decision, Event, FleetStatus
from gavel.protocol.wire import AWARDS, KEEPOUT, MAP, TOPICS, MissionMessage

_KINDS = (
    *(MissionMessage, FleetStatus, Event, Decision),
    *(messages.Announcement, messages.Bid, messages.Ratification),
    *(messages.RobotState, messages.AssignedSchedule),
)

RECORDED = {
    topic.kind: topic for topic in (*(TOPICS[kind] for kind in _KINDS), AWARDS, MAP, KEEPOUT)
}
