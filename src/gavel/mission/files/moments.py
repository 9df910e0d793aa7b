"""Turns a task's moments into seconds from the start, by putting each time of day on its day."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.files.dates import DAY, HOUR, ClockTime
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.spellings import SMALL_HOUR, Spellings, TimeOfDay
from gavel.mission.files.starts import Basis, Start, on_day, refuse_clock_change
from gavel.mission.files.values import Ambiguous
from gavel.mission.keys import MOMENTS, Kind
from gavel.mission.model import EPSILON
from gavel.mission.wall_clock import WallClock
from gavel.mission.wording import quote

JUST_PASSED = 4 * HOUR
"""A time of day that passed less long ago than this is not taken for tomorrow's."""

_CLOSING = {key for key in MOMENTS if MOMENTS[key] is Kind.CLOSES}
_ONE_DIGIT_HOUR = re.compile(r"(\d)[:.]?(\d\d)(:\d\d)?", re.ASCII)
_MOST_WARNINGS = 5


class MomentReader:
    """Reads the moments of one file's tasks, or the `time` of its faults.

    `clock_times` gathers what `Mission.clock_times` holds.
    """

    def __init__(
        self, fields: Fields, nodes: Iterable[Node], start: Start | None, version: int | None = None
    ):
        self._fields, self._start, self._warnings = fields, start, 0
        self.spellings = Spellings(fields, nodes, start, version)
        self.clock_times: dict[tuple[str, str], str] = {}

    def read(
        self, keys: Mapping[str, Node], what: str, given: Mapping[str, Any]
    ) -> dict[str, float]:
        """The moments among an entry's `keys`, as seconds. `given` are its other fields."""
        read: dict[str, Any] = {}
        for key in (key for key in (*MOMENTS, "time") if key in keys):
            moment = self._fields.parse(
                keys[key], f"{what}: {key}", self.spellings.read, keys[key].quoted, key
            )
            read |= {} if moment is None else {key: moment}
        typed = {key: moment for key, moment in read.items() if isinstance(moment, ClockTime)}
        seconds = {key: moment for key, moment in read.items() if key not in typed}
        if typed and self._start:
            for key, moment in read.items():
                field = given.get("id", ""), key.replace("latest_start", "latest_finish")
                self.clock_times[field] = f"{self.clock_times.get(field, '')}{key} {moment};"
            self._add_clock_times(seconds, typed, keys, what, given.get("every", 0.0))
        for key, work in (("latest_start", 0.0), ("latest_finish", given.get("duration", 0.0))):
            opens = seconds.get("earliest_start", 0.0)
            is_short = seconds.get(key, math.inf) + EPSILON < opens + work < limits.SECONDS
            if is_short and (typed or key == "latest_start"):
                self._tell_short(keys[key], f"{what}: {key}", opens, work, typed)
                seconds[key] = opens + work
        return seconds

    def _add_clock_times(
        self,
        seconds: dict[str, float],
        typed: Mapping[str, ClockTime],
        keys: Mapping[str, Node],
        what: str,
        every: float,
    ) -> None:
        assert self._start is not None
        clock, is_daily = self._start.clock, every > 0 and every % 86400 == 0
        begins = clock.at(max(0.0, min(seconds.get("submit_at", 0.0), limits.SECONDS)))
        moments = _on_their_days(typed, begins, clock)
        submitted = max(begins, moments.get("submit_at", begins))
        opens = max(submitted, moments.get("earliest_start", begins))
        # A daily series' window has the length that it has on days when the clocks do not change.
        opening = moments.get("earliest_start", moments.get("submit_at", begins))
        links = {"earliest_start", "after", "same_robot_as", "starts_with"}
        is_linked = opening is begins and keys.keys() & links
        for key, moment in moments.items():
            try:
                since = opens if key in _CLOSING else begins if key == "submit_at" else submitted
                in_window = key == "earliest_start" and not _CLOSING.isdisjoint(typed)
                self._refuse_far(keys[key].value, moment - since, in_window)
                if key == "until" and "days" in keys and not typed[key].day:
                    cure = "Give it a date. For hours of each day, write a daily task for each."
                    readings = "the end of the series", "its end on each of its days"
                    raise Ambiguous("until", str(keys[key].value), *readings, cure)
                if not (is_daily or typed[key].zone or typed[key].time is None):
                    refuse_clock_change(str(keys[key].value), moment)
            except InputError as error:
                self._fields.refuse(keys[key], f"{what}: {key}", error)
                continue
            at = moment.timestamp()
            if is_daily and not is_linked and key in _CLOSING - {"until"}:
                at = opening.timestamp() + (moment - opening).total_seconds()
            # A series keeps its beat, however long ago it began.
            seconds[key] = max(
                round(at - clock.start, 6), -math.inf if every or key in _CLOSING else 0.0
            )
        if is_daily and (skip := clock.at(opening.timestamp() - clock.start) - opening) >= HOUR / 2:
            seconds["put_off"] = float(round(skip.total_seconds()))

    def _refuse_far(self, typed: object, ahead: timedelta, in_window: bool) -> None:
        """Refuse a time of day that is far off, if it may be the afternoon or a length of time.

        A fleet that restarts reads `start: now` again, so there the hour of reading must not count.
        """
        text, moves = str(typed).strip(), bool(self._start and self._start.basis is Basis.NOW)
        short, is_far = _ONE_DIGIT_HOUR.fullmatch(text), ahead > DAY / 2 and not moves
        is_length = SMALL_HOUR.fullmatch(text) and not isinstance(typed, TimeOfDay)
        if is_far and (is_length or re.match("0:(?!00)", text)) and re.fullmatch(r"[\d:]+", text):
            raise self.spellings.either(text)
        hour, is_past = int(short[1]) if short else 0, ahead < -2 * HOUR and not in_window
        if short and hour and (is_far or (hour < 7 and (moves or is_past))):
            cure = f"Write {hour:02}:{short[2]} or {hour + 12}:{short[2]}."
            raise Ambiguous("half", text, f"{hour}:{short[2]} am", f"{hour}:{short[2]} pm", cure)

    def _tell_short(
        self, node: Node, what: str, opens: float, work: float, typed: Mapping[str, ClockTime]
    ) -> None:
        """Say that a window is too short, in the words of the file."""
        start = self._start if typed else None
        since = f"{start.clock.at(opens):%H:%M:%S on %d %B}" if start else f"{opens:g} s"
        message = f"{what} {quote(node.value)} is too early: the task cannot start before {since}"
        message += f", and takes {work:g} s." if work else "."
        # A fleet that restarts reads its mission again, when some of its deadlines have passed.
        is_dated = any(moment.day and moment.days_later is None for moment in typed.values())
        if not (start and start.basis in (Basis.NOW, *[Basis.TIME_TODAY] * is_dated)):
            self._fields.report(node, f"{message} Make it later.")
        elif self._warnings < _MOST_WARNINGS:
            self._warnings += 1
            self._fields.advise(node, f"{message} Unless it is done already, it fails.")


def _on_their_days(
    typed: Mapping[str, ClockTime], since: datetime, clock: WallClock
) -> dict[str, datetime]:
    """A time of day is the next one after `since`, or the submission, unless it has just passed.

    A window is kept together. At noon, one from 06:00 to 14:00 is open. At 08:00, one from 23:00
    to 06:00 is tonight's.
    """

    def around(key: str) -> list[datetime]:
        return [on_day(typed[key], since.date() + count * DAY, clock) for count in range(-2, 3)]

    moments = {}
    for key, moment in typed.items():
        if moment.day:  # A date alone closes a window when that day ends.
            is_end = moment.time is None and key in _CLOSING
            moments[key] = on_day(moment, moment.day + is_end * DAY, clock)
        else:
            moments[key] = min(each for each in around(key) if each > since - JUST_PASSED)
        since = max(since, moments[key]) if key == "submit_at" else since
    is_undated = "earliest_start" in typed and not typed["earliest_start"].day
    for key in (key for key in typed if is_undated and key in _CLOSING):
        opens, closes = moments["earliest_start"], moments[key]
        if opens > closes > since:
            opens = max(
                (each for each in around("earliest_start") if each <= closes), default=opens
            )
        elif opens > since >= closes and not typed[key].day:
            closes = min((each for each in around(key) if each >= opens), default=closes)
        # Any longer, and it is more likely a slip: 10:00 to 09:00.
        if opens.date() == closes.date() or closes - opens <= DAY / 2:
            moments["earliest_start"], moments[key] = opens, closes
    return moments
