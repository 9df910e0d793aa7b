"""A recording as tables, which pandas takes as they are."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from gavel.analysis import figures
from gavel.analysis.recording import Recording
from gavel.mission.model import Pose
from gavel.protocol.reports import EventKind

Table = dict[str, list[Any]]
"""Each column's values, by its name. A table without rows still has its columns."""

BID_COLUMNS = ("time", "task", "robot", "bid", "won", "award")
TRADE_COLUMNS = ("time", "task", "from_robot", "to_robot", "kind", "reason")
EVENT_COLUMNS = ("time", "kind", "task", "robot", "previous_robot", "code", "reason", "text")
POSE_COLUMNS = ("time", "robot", "x", "y", "floor")


@dataclass(frozen=True, repr=False)
class RunTables:
    """What a bag holds. Times are seconds from the mission's start, and None is an empty cell."""

    tasks: Table
    bids: Table
    trades: Table
    events: Table
    poses: Table
    robots: Table
    charges: Table

    @classmethod
    def of(cls, recording: Recording) -> "RunTables":
        bids = (
            (sale.time, sale.task, robot, bid, robot == sale.robot, number)
            for number, sale in enumerate(recording.sales, 1)
            for robot, bid in sale.bids.items()
        )
        trades = (
            (e.stamp, e.task, e.previous_robot, e.robot, e.kind.value, e.reason or None)
            for e in recording.events
            if e.kind in (EventKind.TRADED, EventKind.HANDED_OVER)
        )
        events = (
            (
                e.stamp,
                e.kind.value,
                *_texts(e.task, e.robot, e.previous_robot, e.code.value, e.reason, e.text),
            )
            for e in recording.events
        )
        building = recording.building
        poses = (
            (time, robot, *building.on_floor(at := Pose(x, y))[:2], building.floor_of(at) or None)
            for robot, track in recording.tracks.items()
            for time, x, y in track.tolist()
        )
        return cls(
            table_of(figures.TASK_COLUMNS, figures.task_rows(recording)),
            _columns(BID_COLUMNS, bids),
            _columns(TRADE_COLUMNS, trades),
            _columns(EVENT_COLUMNS, events),
            _columns(POSE_COLUMNS, poses),
            table_of(figures.ROBOT_COLUMNS, figures.robot_rows(recording)),
            table_of(figures.CHARGE_COLUMNS, figures.charge_rows(recording)),
        )

    def by_name(self) -> dict[str, Table]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        sizes = (f"{len(next(iter(t.values())))} {name}" for name, t in self.by_name().items())
        return f"<{', '.join(sizes)}>"


def table_of(columns: Iterable[str], rows: Sequence[Mapping[str, Any]]) -> Table:
    return {column: [row.get(column) for row in rows] for column in columns}


def rows_of(table: Table) -> Iterable[dict[str, Any]]:
    return (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))


def as_csv(table: Table) -> str:
    return figures.to_csv(list(table), rows_of(table))


def _columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    listed = list(rows)
    return {name: [row[place] for row in listed] for place, name in enumerate(names)}


def _texts(*texts: str) -> list[str | None]:
    return [text or None for text in texts]
