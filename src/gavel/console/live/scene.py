"""What the page draws: tables of rows by name, so that only the rows that change need be sent."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

from gavel.analysis.report.backdrop import clock_json, rounded
from gavel.analysis.status.document import IN_THE_PLANE, status_json, task_details
from gavel.console.live.attention import need_after, needs, webhook_needs
from gavel.console.live.view import FleetView
from gavel.console.live.ways import DrawnWays
from gavel.protocol.messages import Phase
from gavel.protocol.reasons import Code
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import Event, EventKind, FleetStatus, RobotStatus

Row = dict[str, Any]
Scene = dict[str, dict[str, Row]]

_TABLES = ("tasks", "robots", "charges", "closures", "devices", "needs")
_MODES = {
    Code.PAUSED: RobotMode.PAUSED,
    Code.DRAINED: RobotMode.DRAINED,
    Code.REMOVED: RobotMode.REMOVED,
    Code.BACK_AT_WORK: RobotMode.ACTIVE,
}
_SALES = (EventKind.AWARDED, EventKind.HANDED_OVER, EventKind.TRADED)
_ENDS = (EventKind.SUCCEEDED, EventKind.FAILED, EventKind.CANCELLED)


async def site_json(view: FleetView) -> Row:
    mission = view.mission
    return {
        **await view.floor.picture(),
        "places": [[name, list(at)] for name, at in mission.places.items()] if mission else [],
        "chargers": mission.chargers if mission else [],
    }


def fleet_json(view: FleetView) -> Row:
    status = view.status
    return {
        "live": view.is_live,
        "silence": round(view.silence, 1),
        "time": rounded(view.time),
        "clock": status and clock_json(status.header.clock),
        "auctioneer": status and status.auctioneer,
        "epoch": status and status.header.epoch,
        "alarm": status and status.header.alarm,
        "finished": status and status.header.finished,
        "unlisted": status and dataclasses.asdict(status.unlisted),
    }


def changes(before: Scene, after: Scene) -> Row:
    """For each table that differs, its new and changed rows, and the names of those that went."""
    found = {}
    for name, rows in after.items():
        old = before.get(name, {})
        put = [(key, row) for key, row in rows.items() if old.get(key) != row]
        if (drop := [key for key in old if key not in rows]) or put:
            found[name] = {"put": put, "drop": drop}
    return found


class SceneBuilder:
    """A status comes only once a second. The events since then are applied to its rows."""

    def __init__(self, view: FleetView) -> None:
        self._view, self.ways = view, DrawnWays(view)
        self._status: FleetStatus | None = None
        self._tables: Scene = {name: {} for name in _TABLES}

    def build(self) -> Scene:
        view, status = self._view, self._view.status
        if status is not None and status is not self._status:
            self._status, self._tables = status, _tables(view, status)
        scene = {name: dict(rows) for name, rows in self._tables.items()}
        origin = status.header.origin if status else math.nan
        for event in view.news:
            _apply(event, rounded(event.stamp - origin), scene)
        scene["needs"] |= {need.key: need._asdict() for need in webhook_needs(view.webhook)}
        for name, row in scene["robots"].items():
            if row["phase"] == Phase.IDLE and view.is_moving.get(name):  # Such as on its way home.
                scene["robots"][name] = row | {"phase": Phase.DRIVING.value}
        poses = dict(_last_poses(status.robots if status else ())) | {
            name: {"at": state.progress.pose, "radius": state.robot.radius, **self.ways.of(state)}
            for name, state in view.states.items()
        }
        scene["poses"] = {
            name: rounded(row)
            for name, row in poses.items()
            if name in scene["robots"] and math.isfinite(sum(row["at"][:2]))
        }
        return scene


def _last_poses(robots: Iterable[RobotStatus]) -> Iterator[tuple[str, Row]]:
    """Where the auctioneer last heard each robot, or else where it keeps the floor free for it."""
    for robot in robots:
        record, is_heard = robot.record, robot.present or robot.pose != RobotStatus.pose
        if at := robot.pose if is_heard else next(iter(record.floor), None):
            yield record.robot, {"at": at, "radius": record.radius, "granted": [], "ahead": []}


def _tables(view: FleetView, status: FleetStatus) -> Scene:
    document = status_json(status, IN_THE_PLANE)
    for row in (*document["tasks"], *document["charges"]):
        row |= task_details(view.tasks[row["task"]].record)
        for key in ("planned_start", "late"):  # Or every row would change with every status.
            if row.get(key) is not None:
                row[key] = round(row[key])
    return {
        "tasks": {row["task"]: rounded(row) for row in document["tasks"]},
        "robots": {row["robot"]: rounded(row) for row in document["robots"]},
        "charges": {row["task"]: rounded(row) for row in document["charges"]},
        "closures": {
            f"{each.id} {each.since}": rounded(row) | {"has_begun": each.since <= status.stamp}
            for each, row in zip(status.closures, document["closures"], strict=True)
        },
        "devices": {row["id"]: row for row in document["devices"]},
        "needs": {need.key: need._asdict() for need in needs(status)},
    }


def _apply(event: Event, time: float | None, scene: Scene) -> None:
    tasks, robots, kind = scene["tasks"], scene["robots"], event.kind
    if kind is EventKind.ACCEPTED:
        tasks.setdefault(event.task, {"task": event.task, "status": "open", "after": []})
    if event.task in tasks and (news := _task_news(event, time)):
        tasks[event.task] = tasks[event.task] | {"waiting_for": None, "code": None} | news
        if kind not in _SALES:
            scene["needs"] = {
                key: need
                for key, need in scene["needs"].items()
                if need["task"] != event.task or need["kind"] == "stranded"
            }
    elif event.robot in robots and (news := _robot_news(event)):
        robots[event.robot] = robots[event.robot] | news
    if need := need_after(event):
        scene["needs"][need.key] = need._asdict()


def _task_news(event: Event, time: float | None) -> Row:
    if event.kind in _SALES:
        return {"robot": event.robot}
    if event.kind is EventKind.STARTED:
        return {"status": "running", "robot": event.robot, "start": time}
    if event.kind is EventKind.AWAITS_CONFIRMATION:
        return {"code": Code.CONFIRMATION.value}
    if event.kind in _ENDS:
        return {"status": event.kind.value, "robot": event.robot or None, "finish": time}
    return {"status": "in_doubt"} if event.kind is EventKind.IN_DOUBT else {}


def _robot_news(event: Event) -> Row:
    if event.kind is EventKind.ROBOT_LOST:
        return {"present": False, "trouble": "is silent", "code": Code.SILENT.value}
    mode = _MODES.get(event.code) if event.kind is EventKind.ROBOT_CHANGED else None
    return {"mode": mode.value, "trouble": None, "code": None} if mode else {}
