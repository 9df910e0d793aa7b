"""What needs a person. The page has the buttons for each kind."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gavel.console.live.view import WebhookState
from gavel.protocol.reasons import Code
from gavel.protocol.records import ENDED, RobotMode, TaskState
from gavel.protocol.reports import Event, EventKind, FleetStatus, RobotStatus, TaskStatus

KINDS = (
    *("lost", "stuck", "out_of_order", "in_doubt", "unconfirmed", "stranded"),
    *("at_risk", "no_robot", "trouble", "webhook"),
)
"""The most pressing first."""

_OF_ROBOTS = {
    Code.SILENT: "lost",
    **dict.fromkeys(
        (Code.STALLED, Code.NOT_LOCALISED, Code.NAV2_INACTIVE, Code.CANNOT_GET_HOME, Code.IN_LIFT),
        "stuck",
    ),
    **dict.fromkeys((Code.SLOW, Code.WRONG_CLOCK), "trouble"),
}
_NOTICEABLE = 1.0  # Seconds.


class Need(NamedTuple):
    """`text` goes on from the name of its task, or without one of its robot, if it has one."""

    kind: str
    text: str
    robot: str = ""
    task: str = ""
    device: str = ""

    @property
    def key(self) -> str:
        return f"{self.kind} {self.task or self.robot or self.device}"


def need_after(event: Event) -> Need | None:
    """What the next status will show."""
    if event.kind is EventKind.ROBOT_LOST:
        return Need("lost", "is silent", event.robot)
    if event.kind is EventKind.ROBOT_STALLED:
        return Need("stuck", event.reason, event.robot)
    if event.kind is EventKind.IN_DOUBT:
        return Need("in_doubt", f"is in doubt: {event.reason}", event.robot, event.task)
    return None


def needs(status: FleetStatus) -> list[Need]:
    header = status.header
    if header.finished:
        return [need for each in status.tasks for need in _loads(each)]
    clock = header.clock
    show = clock.show if clock else "{:.0f} s".format
    delays = {robot.record.robot: robot.delay for robot in status.robots}
    found = [need for robot in status.robots for need in _of_robot(robot, header.origin)]
    devices = {device.id for device in status.devices}
    for closure in (each for each in status.closures if each.id in devices):
        found.append(Need("out_of_order", f"The {closure.reason}", device=closure.id))
    for each in status.tasks if math.isfinite(header.origin) else ():
        delay = delays.get(each.holder, 0.0)
        found += _of_task(each, status.stamp, delay, lambda at: show(at - header.origin))
        found += _loads(each)
    return sorted(found, key=lambda need: KINDS.index(need.kind))


def webhook_needs(webhook: WebhookState | None) -> Iterator[Need]:
    if webhook and webhook.trouble:
        yield Need("webhook", f"The {webhook.trouble}. Not sent yet: {webhook.backlog}")


def _of_robot(robot: RobotStatus, origin: float) -> Iterator[Need]:
    is_in_service = robot.record.mode is not RobotMode.REMOVED and not math.isnan(origin)
    if is_in_service and robot.code in _OF_ROBOTS:
        yield Need(_OF_ROBOTS[robot.code], robot.trouble, robot.record.robot)


def _loads(each: TaskStatus) -> Iterator[Need]:
    record = each.record
    if record.load_on:
        text = f"was not delivered, and its load is still on {record.load_on}"
        yield Need("stranded", text, record.load_on, record.task.id)


def _of_task(
    each: TaskStatus, now: float, delay: float, show: Callable[[float], str]
) -> Iterator[Need]:
    record, task = each.record, each.record.task
    if record.state in ENDED or task.every or task.charger:
        return
    if record.state is TaskState.IN_DOUBT:
        yield Need("in_doubt", f"is in doubt: {record.reason}", record.robot, task.id)
        return
    deadline = min(task.due, task.latest_finish)
    if each.code is Code.UNCONFIRMED:
        yield Need("unconfirmed", f"waits for {each.waiting_for}", record.robot, task.id)
    elif each.code is Code.NO_BID:
        text = f"waits for {each.waiting_for}"
        yield Need("no_robot" if deadline == math.inf else "at_risk", text, task=task.id)
    elif record.state is TaskState.OPEN:
        start = now if math.isnan(each.planned_start) else max(each.planned_start + delay, now)
        if (over := start + task.duration - deadline) >= _NOTICEABLE:
            limit = "it is due" if task.due < task.latest_finish else "its window closes"
            text = f"may finish {over:.0f} s after {limit}, at {show(deadline)}"
            yield Need("at_risk", text, each.holder, task.id)
