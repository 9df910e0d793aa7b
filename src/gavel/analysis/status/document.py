"""A fleet's status, and its answers to operators, as JSON."""

import dataclasses
import math
from typing import Any

from gavel.analysis.status.task_groups import TaskGroups, counts, lateness, present
from gavel.mission.building import Building, Closure
from gavel.mission.model import Pose
from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.records import TaskRecord
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus

STATUS_VERSION = 1
IN_THE_PLANE = Building()
"""In place of a building, for the pages: places then stay as they lie in its plane."""
_CONFIRMED = {AnswerCode.CONFIRMED: True, AnswerCode.UNCONFIRMED: False}


def status_json(status: FleetStatus, building: Building) -> dict[str, Any]:
    """Times are seconds from the mission's start, or null. Places are on the building's floors."""
    origin, clock, groups = status.header.origin, status.header.clock, TaskGroups.of(status)
    charges, charging = {each.record.task.id for each in groups.charges}, groups.charging
    return {
        "version": STATUS_VERSION,
        **(clock.to_json() if clock else {}),
        "time": _finite(status.stamp - origin),
        "auctioneer": status.auctioneer,
        "epoch": status.header.epoch,
        "standing": status.header.standing,
        "finished": status.header.finished,
        "dropped": status.dropped,
        "objective": status.header.objective or None,
        "counts": counts(status, groups),
        "robots": [
            _robot_json(robot, charges, charging)
            | place_json(robot.pose if robot.present else None, building)
            for robot in status.robots
        ],
        "tasks": [
            _task_json(task, status, groups) | place_json(task.record.task.at, building)
            for task in status.tasks
            if not task.record.task.charger
        ],
        "charges": [_charge_json(charge, origin) for charge in groups.charges],
        "alarm": list(status.header.alarm),
        "places": [{"name": each.name, **place_json(each.at, building)} for each in status.places],
        "closures": [closure_json(each, origin, building) for each in status.closures],
        "devices": [
            {**dataclasses.asdict(each), "floor": each.floor or None, "robots": list(each.robots)}
            for each in status.devices
        ],
    }


def place_json(pose: Pose | None, building: Building) -> dict[str, Any]:
    """A pose's floor, if there are floors, and its coordinates there."""
    at = pose and [_finite(number) for number in building.on_floor(pose)[:2]]
    return {"at": at, "floor": (pose and building.floor_of(pose)) or None}


def closure_json(closure: Closure, origin: float, building: Building) -> dict[str, Any]:
    return {
        "id": closure.id,
        "from": _finite(closure.since - origin),
        "until": _finite(closure.ends - origin),
        "reason": closure.reason,
        "area": [list(building.on_floor(corner)[:2]) for corner in closure.area],
        "floor": (building.floor_of(closure.area[0]) if closure.area else "") or None,
    }


def task_details(record: TaskRecord) -> dict[str, Any]:
    """What a status leaves out of a task."""
    task = record.task
    return {
        "duration": task.duration,
        "after": list(task.after),
        "same_robot_as": task.same_robot_as,
        "starts_with": task.starts_with,
        "min_gap": task.min_gap,
        "max_gap": _finite(task.max_gap),
        "action": task.action and task.action.name,
        "load_on": record.load_on or None,
    }


def answer_json(answer: Answer) -> dict[str, Any]:
    return {
        "subject": answer.subject,
        "accepted": answer.accepted,
        "text": answer.text,
        "robot": answer.robot or None,
        "finish": answer.finish if answer.finish >= 0 else None,
        "code": answer.code.value or None,
        "confirmed": _CONFIRMED.get(answer.code),
    }


def _robot_json(robot: RobotStatus, charges: set[str], charging: dict[str, str]) -> dict[str, Any]:
    return {
        "robot": robot.record.robot,
        "mode": robot.record.mode.value,
        "resumes_as": robot.record.resumes_as.value if robot.record.mode == "paused" else None,
        "present": robot.present,
        "phase": robot.phase.value,
        "tasks": [name for name in robot.order if name not in charges],
        "delay": _finite(robot.delay),
        "clock_skew": _finite(robot.clock_skew),
        "trouble": robot.trouble or None,
        "code": robot.code.value or None,
        "waiting_for": robot.waiting_for or None,
        "level": robot.level if robot.level >= 0 else None,
        "charger": charging.get(robot.record.robot),
    }


def _progress_json(task: TaskStatus, origin: float) -> dict[str, Any]:
    record = task.record
    return {
        "task": record.task.id,
        "status": record.state.value,
        "robot": task.holder or record.robot or None,
        "planned_start": _finite(task.planned_start - origin),
        "start": _finite(record.start - origin),
        "finish": _finite(record.finish - origin),
        "waiting_for": task.waiting_for or None,
        "reason": record.reason or None,
        "code": record.code.value or task.code.value or None,
    }


def _task_json(each: TaskStatus, status: FleetStatus, groups: TaskGroups) -> dict[str, Any]:
    task, origin = each.record.task, status.header.origin
    zero = 0.0 if math.isnan(origin) else origin
    return {
        **_progress_json(each, origin),
        "priority": task.priority,
        "earliest_start": _finite(task.earliest_start - zero),
        "latest_finish": _finite(task.latest_finish - zero),
        "due": _finite(task.due - zero),
        "late": lateness(each.record, present(status)),
        "submit_at": _finite(groups.submissions.get(task.id, math.nan) - zero),
        "every": task.every or None,
        "until": _finite(task.until - zero),
        "notes": task.notes or None,
        "confirm": task.confirm,
    }


def _charge_json(charge: TaskStatus, origin: float) -> dict[str, Any]:
    task = charge.record.task
    return {**_progress_json(charge, origin), "robot": task.robot, "charger": task.charger}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
