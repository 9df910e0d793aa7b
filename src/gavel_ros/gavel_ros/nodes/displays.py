"""The fleet's status as /diagnostics and as markers for RViz."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from gavel.analysis.status.task_groups import TaskGroups, lateness, present
from gavel.mission import Pose
from gavel.protocol.records import ENDED, RobotMode, TaskState
from gavel.protocol.reports import FleetStatus, RobotStatus
from gavel.protocol.wire.mission_message import FRAME

_LEVELS = {
    logging.INFO: DiagnosticStatus.OK,
    logging.WARNING: DiagnosticStatus.WARN,
    logging.ERROR: DiagnosticStatus.ERROR,
}

_Colour = tuple[float, float, float]
_GREY, _WHITE = (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)
_STATE_COLOURS = {
    TaskState.OPEN: (0.34, 0.71, 0.91),
    TaskState.RUNNING: (0.94, 0.89, 0.26),
    TaskState.IN_DOUBT: (0.8, 0.47, 0.65),
    TaskState.SUCCEEDED: (0.0, 0.62, 0.45),
    TaskState.FAILED: (0.84, 0.37, 0.0),
    TaskState.CANCELLED: _GREY,
}
_ROBOT_COLOURS = ((0.0, 0.45, 0.7), (0.9, 0.62, 0.0), (0.0, 0.62, 0.45), (0.8, 0.47, 0.65))


def diagnosis(name: str, level: int, message: str, /, **values: object) -> DiagnosticStatus:
    """`level` is one of the logging module's."""
    return DiagnosticStatus(
        name=f"gavel: {name}",
        hardware_id=name,
        level=_LEVELS[level],
        message=message,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def fleet_diagnoses(status: FleetStatus) -> list[DiagnosticStatus]:
    groups, now = TaskGroups.of(status), present(status)
    states = Counter(task.record.state for task in groups.work)
    fleet = diagnosis(
        "fleet",
        logging.WARNING if states[TaskState.IN_DOUBT] else logging.INFO,
        ", ".join(f"{count} {state.value}" for state, count in states.items()) or "no tasks",
        auctioneer=status.auctioneer,
        epoch=status.header.epoch,
        dropped=status.dropped,
        **{state.value: states[state] for state in TaskState},
        late=sum(bool(lateness(task.record, now)) for task in groups.work),
        to_come=len(groups.later),
        recurring=len(groups.series),
        charging=len(groups.charging),
    )
    robots = [robot for robot in status.robots if robot.record.mode is not RobotMode.REMOVED]
    return [fleet, *(_robot_diagnosis(robot, groups) for robot in robots)]


def _robot_diagnosis(robot: RobotStatus, groups: TaskGroups) -> DiagnosticStatus:
    charges = {each.record.task.id for each in groups.charges}
    charger = groups.charging.get(robot.record.robot, "")
    doing = "charging" if charger else robot.phase.value
    level = logging.WARNING if robot.trouble else logging.INFO
    return diagnosis(
        robot.record.robot,
        level if robot.present else logging.ERROR,
        robot.trouble or (doing if robot.present else "absent"),
        mode=robot.record.mode.value,
        tasks=", ".join(id for id in robot.order if id not in charges),
        waiting_for=robot.waiting_for,
        delay=f"{robot.delay:.1f}",
        clock_skew=f"{robot.clock_skew:.2f}",
        level=f"{robot.level:.2f}" if robot.level >= 0 else "",
        charger=charger,
    )


def fleet_markers(status: FleetStatus, chargers: Mapping[str, Pose]) -> MarkerArray:
    """Tasks by state, chargers, robots' routes, floor and waits, and unmet dependencies."""
    groups = TaskGroups.of(status)
    records = {task.record.task.id: task.record for task in groups.work}
    places = {task.record.task.id: task.record.task.at for task in status.tasks}
    tasks = _marker("tasks", 0, Marker.SPHERE_LIST, 0.3, _WHITE, (places[id] for id in records))
    tasks.colors = [_rgba(_STATE_COLOURS[record.state]) for record in records.values()]
    markers = [Marker(action=Marker.DELETEALL), *([tasks] if records else [])]
    unended = [record.task for record in records.values() if record.state not in ENDED]
    for number, task in enumerate(unended):
        is_late = lateness(records[task.id], present(status))
        markers.append(_label("labels", number, task.id + " (late)" * bool(is_late), task.at))
    markers += _charger_markers(chargers, set(groups.charging.values()))
    waits = [
        end
        for task in unended
        for earlier in task.after
        if earlier in records and records[earlier].state not in ENDED
        for end in (places[earlier], task.at)
    ]
    if waits:
        markers.append(_marker("dependencies", 0, Marker.LINE_LIST, 0.02, _GREY, waits))
    for number, robot in enumerate(status.robots):
        stops = [robot.pose, *(places[id] for id in robot.order if id in places)]
        if robot.present:
            level = f" {robot.level:.0%}" if robot.level >= 0 else ""
            markers.append(_label("robots", number, robot.record.robot + level, robot.pose))
        if robot.present and len(robot.record.floor) > 1:
            colour, width = _ROBOT_COLOURS[number % len(_ROBOT_COLOURS)], 2 * robot.record.radius
            markers.append(
                _marker("floor", number, Marker.LINE_STRIP, width, colour, robot.record.floor)
            )
            markers[-1].color.a = 0.25
        if robot.waiting_for:
            below = Pose(robot.pose.x, robot.pose.y - 0.4)
            markers.append(_label("waits", number, f"waits for {robot.waiting_for}", below))
        if legs := [end for leg in pairwise(stops) for end in leg]:
            colour = _ROBOT_COLOURS[number % len(_ROBOT_COLOURS)]
            markers.append(_marker("routes", number, Marker.LINE_LIST, 0.06, colour, legs))
    return MarkerArray(markers=markers)


def _charger_markers(chargers: Mapping[str, Pose], in_use: set[str]) -> list[Marker]:
    markers = []
    for number, (name, at) in enumerate(chargers.items()):
        colour = _STATE_COLOURS[TaskState.RUNNING] if name in in_use else _GREY
        pad = _marker("chargers", number, Marker.CUBE, 0.5, colour)
        pad.pose.position, pad.scale.z = Point(x=float(at.x), y=float(at.y)), 0.02
        markers += [pad, _label("charger_names", number, name, Pose(at.x, at.y + 0.4))]
    return markers


def _marker(
    group: str, number: int, kind: int, size: float, colour: _Colour, points: Iterable[Pose] = ()
) -> Marker:
    marker = Marker(ns=group, id=number, type=kind, color=_rgba(colour))
    marker.header.frame_id = FRAME
    marker.scale.x = marker.scale.y = marker.scale.z = size
    marker.points = [Point(x=float(pose.x), y=float(pose.y)) for pose in points]
    return marker


def _label(group: str, number: int, text: str, at: Pose) -> Marker:
    marker = _marker(group, number, Marker.TEXT_VIEW_FACING, 0.3, _WHITE)
    marker.text, marker.pose.position = text, Point(x=float(at.x), y=float(at.y), z=0.5)
    return marker


def _rgba(colour: _Colour) -> ColorRGBA:
    red, green, blue = colour
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
