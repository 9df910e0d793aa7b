"""Reads a mission's `start`, and turns its tasks' moments into seconds from it.

A moment is a length of time after the start or, if there is a `start`, a clock time.
"""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from enum import Enum, auto
from typing import NamedTuple

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.files.dates import DAY, ClockTime, parse_clock_time, shown_day_first
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.values import parse_time
from gavel.mission.model import EPSILON
from gavel.mission.wall_clock import WallClock, machine_timezone, zone_named
from gavel.mission.wording import quote


class Side(Enum):
    """Whether something may happen only from a moment on, or should have happened by then."""

    OPENS = auto()
    CLOSES = auto()


MOMENT_KEYS = {
    "submit_at": Side.OPENS,
    "earliest_start": Side.OPENS,
    "latest_start": Side.CLOSES,
    "latest_finish": Side.CLOSES,
    "due": Side.CLOSES,
    "until": Side.CLOSES,
}
"""The keys of a task that hold a moment. All but `latest_start` are fields of `Task`."""

JUST_PASSED = 4 * 3600.0
"""A time of day that passed less than this many seconds ago is not taken for tomorrow's."""

_LONGEST_NIGHT = 12 * 3600.0
_SMALL_HOURS_END = 30 * 3600.0  # Timetables and sums of times write 01:30 as 25:30:00.
_ADD_START = 'add "start: now", or a start like "start: 08:00", to the mission'
_DIGITS = re.compile(r"[\d.,]+", re.ASCII)
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-3])(\.?)([0-5]\d)", re.ASCII)
# Nobody pads a number with a zero, and few missions have windows that lie five hours ahead.
_LIKE_CLOCK = re.compile(r"0\d\.?[0-5]\d|(0[1-9]|[5-9]|1\d|2[0-3]):[0-5]\d:[0-5]\d", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_NONE = Node(None)


class Basis(Enum):
    """What second 0 is."""

    DATE = auto()
    TIME_TODAY = auto()
    NOW = auto()
    SUBMISSION = auto()


class Start(NamedTuple):
    """Second 0. `typed` is the same whenever the file is read, which `clock` may not be."""

    clock: WallClock
    basis: Basis
    typed: str = ""


def read_start(fields: Fields, keys: Mapping[str, Node], now: datetime) -> Start | None:
    """From a mission's `start` and `timezone`. A bad one is reported, and `now` stands in."""
    given = {key: keys[key] for key in ("start", "timezone") if not keys.get(key, _NONE).is_null}
    zone = (fields.text(given.get("timezone"), '"timezone"') or "").strip()
    try:
        zone_named(zone or "UTC")
    except InputError as error:
        fields.report(given["timezone"], f"timezone: {error}")
        zone = "UTC"
    if (text := fields.text(given.get("start"), '"start"')) is None:
        if zone and "start" not in given:
            fields.warn(given["timezone"], f'"timezone" does nothing unless you {_ADD_START}.')
        return None
    present = WallClock(math.floor(now.timestamp()), zone or machine_timezone())
    if text.strip().lower() != "now":
        try:
            return _typed_start(fields, given["start"], text.strip(), present, bool(zone))
        except InputError as error:
            fields.report(given["start"], f"start: {error}")
    return Start(present, Basis.NOW, "now")


def _typed_start(
    fields: Fields, node: Node, text: str, present: WallClock, names_zone: bool
) -> Start:
    typed = parse_clock_time(_with_colon(text) if len(text) > 3 else text)
    if typed is None or typed.time is None:
        raise InputError(
            f'{quote(text)} is not a time of day. Write "08:00", "2027-03-25 08:00" or now.'
        )
    today = present.at(0).astimezone(typed.zone or present.zone).date()
    instant = _instants(typed, typed.day or today, present)[0]
    clock = WallClock(instant, present.timezone)
    _warn_of_change(fields, node, "start", typed, clock, 0.0)
    if typed.zone and not names_zone and typed.zone.utcoffset(None) != clock.at(0).utcoffset():
        message = f"times of day are read in this machine's zone, where the start is {clock}."
        fields.warn(node, f'{message} If that is wrong, add "timezone".')
    return Start(clock, Basis.DATE if typed.day else Basis.TIME_TODAY, str(typed))


class MomentReader:
    """Reads the moments of one file's tasks, which settle each other's doubtful spellings.

    `clock_times` gathers what `Mission.clock_times` holds.
    """

    def __init__(self, fields: Fields, entries: Sequence[Node], start: Start | None) -> None:
        self._fields, self._start = fields, start
        self.clock_times: dict[tuple[str, str], str] = {}
        cells = {
            (node.value.strip(), node.quoted)
            for entry in entries
            if start and isinstance(entry.value, dict)
            for key in MOMENT_KEYS
            if isinstance((node := entry.value.get(key, _NONE)).value, str)
        }
        bare = {cell for cell in cells if _DIGITS.fullmatch(cell[0]) and cell[0] != "0"}
        orders = {shown_day_first(text) for text, _ in cells - bare} - {None}
        self._day_first = orders.pop() if len(orders) == 1 else None
        self._all_like_clocks = all(_BARE_CLOCK.fullmatch(text) for text, _ in bare)
        # With 0830 in the file, 1430 is a time of day too. A program's 14.25 stays a number.
        self._clock_marks = {
            found[2]
            for text, is_text in bare
            if (found := _BARE_CLOCK.fullmatch(text))
            and (
                _LIKE_CLOCK.fullmatch(text)
                or (found[2] and self._all_like_clocks and (is_text or text.endswith("0")))
            )
        }

    def read(
        self, keys: Mapping[str, Node], name: str, what: str, duration: float
    ) -> dict[str, float]:
        """The fields of `Task` that a task's `keys` give, in seconds from the start."""
        seconds: dict[str, float] = {}
        typed: dict[str, ClockTime] = {}
        for key, side in MOMENT_KEYS.items():
            if key not in keys:
                continue
            moment = self._moment(keys[key], f"{what}: {key}", side)
            if isinstance(moment, ClockTime):
                typed[key] = moment
                since = seconds.get("submit_at", 0.0)
                seconds[key] = self._seconds(keys[key], f"{what}: {key}", moment, side, since)
            elif moment is not None:
                seconds[key] = moment
        if typed:
            self._remember(name, {**seconds, **typed})
            self._join_window(seconds, typed)
            for key in typed:  # A series keeps its beat, however long ago it began.
                if MOMENT_KEYS[key] is Side.OPENS and "every" not in keys:
                    seconds[key] = max(seconds[key], 0.0)
        closing, finish = "latest_finish", seconds.pop("latest_start", math.inf) + duration
        if finish < seconds.get(closing, math.inf):
            closing, seconds["latest_finish"] = "latest_start", finish
        if closing in keys and (typed or closing == "latest_start"):
            self._check_window(keys[closing], f"{what}: {closing}", seconds, typed, duration)
        return seconds

    def _moment(self, node: Node, what: str, side: Side) -> ClockTime | float | None:
        if (text := self._fields.text(node, what)) is None:
            return None
        text = text.strip()
        try:
            typed = self._clock_time(text) or self._serial(node, what, text)
        except InputError as error:
            self._fields.report(node, f"{what}: {error}")
            return None
        if typed is not None and self._start is not None:
            return typed
        if typed is not None and not _is_length(text):
            kind = "a time of day" if typed.day is None else "a date"
            self._fields.report(
                node,
                f"{what}: {quote(text)} reads as {kind}, and the mission has no start. To use "
                f"clock times, {_ADD_START}. A length of time has units, like 1h 30min or 90s.",
            )
            return None
        if (
            self._start
            and re.search("[a-z]", text, re.I)
            and not _is_length(text)
            and "inf" not in text.lower()
        ):
            self._fields.report(
                node,
                f"{what}: {quote(text)} is neither a clock time nor a length of time. "
                "Write one like 14:30, 2027-03-25 14:30 or 1h 30min.",
            )
            return None
        seconds = self._fields.time(node, what, endless=side is Side.CLOSES)
        if seconds and (advice := self._doubt(text, seconds)):
            hours = f" ({seconds / 3600:.3g} hours)" if ":" in text else ""
            message = f"{what}: {quote(text)} is read as {seconds:g} s{hours} after the start."
            advice += " Units, as in 90s or 2h, say that a length of time is meant."
            self._fields.warn(node, f"{message} {advice}", kind="moment")
        return seconds

    def _clock_time(self, text: str) -> ClockTime | None:
        if found := _BARE_CLOCK.fullmatch(text):
            return parse_clock_time(_with_colon(text)) if found[2] in self._clock_marks else None
        if text.replace(".", "", 1).isdigit():
            return None
        # Without a start, the day and month do not matter: the date is refused either way.
        return parse_clock_time(text, self._day_first if self._start else True)

    def _serial(self, node: Node, what: str, text: str) -> ClockTime | None:
        """A spreadsheet's count of days, which a date or time becomes when it loses its format."""
        if not (
            self._start and node.quoted and re.fullmatch(r"([01]|\d{5})[.,]\d+", text, re.ASCII)
        ):
            return None
        days, share = divmod(float(text.replace(",", ".")), 1)
        day = _SERIAL_ZERO + days * DAY if days > 1 else None  # A sum of times may pass midnight.
        if not share or (day and abs(day - self._start.clock.at(0).date()) > 31 * DAY):
            return None
        typed = ClockTime(day, timedelta(seconds=round(share * DAY.total_seconds())))
        message = f"{what}: {quote(text)} is read as a spreadsheet's number for {typed}."
        self._fields.warn(node, f"{message} If it is seconds, add an s.", kind="serial")
        return typed

    def _doubt(self, text: str, seconds: float) -> str | None:
        """Advice, if a length of time was probably meant as a clock time."""
        if self._start is None:
            return f"If it is a time of day, {_ADD_START}." if _LIKE_CLOCK.fullmatch(text) else None
        if ":" in text and seconds < _SMALL_HOURS_END:
            return "If it is a time of day after midnight, write it like 00:30."
        if not _DIGITS.fullmatch(text):
            return None
        if abs(seconds - (self._start.clock.at(0).date() - _SERIAL_ZERO).days) < 31:
            return "If it is a spreadsheet's date, format the cell as one."
        if seconds < 24 or (self._all_like_clocks and len(text) > 3):
            return "If it is a time of day, write it with a colon, like 14:30."
        return None

    def _seconds(self, node: Node, what: str, typed: ClockTime, side: Side, since: float) -> float:
        """A time of day is the next one after `since`, unless it has only just passed."""
        assert self._start is not None
        clock = self._start.clock
        if typed.time is None:
            typed = typed._replace(time=DAY if side is Side.CLOSES else timedelta())
        if typed.day is not None:
            seconds = _instants(typed, typed.day, clock)[0] - clock.start
        else:
            since = max(0.0, min(since, limits.SECONDS))
            seconds = min(s for s in _around(typed, clock, since) if s > since - JUST_PASSED)
        _warn_of_change(self._fields, node, what, typed, clock, seconds)
        return round(seconds, 6)

    def _remember(self, name: str, moments: Mapping[str, ClockTime | float]) -> None:
        for key, moment in moments.items():
            field = name, key.replace("latest_start", "latest_finish")
            self.clock_times[field] = f"{self.clock_times.get(field, '')}{key} {moment};"

    def _join_window(self, seconds: dict[str, float], typed: Mapping[str, ClockTime]) -> None:
        """Put on one day, or in one night, a window that would close before it opens.

        At noon, one from 06:00 to 14:00 is open. At 08:00, one from 23:00 to 06:00 is tonight's.
        """
        assert self._start is not None
        clock, opening = self._start.clock, typed.get("earliest_start")
        if opening is None or opening.day is not None:
            return
        for key in (key for key in typed if MOMENT_KEYS[key] is Side.CLOSES):
            opens, closes = seconds["earliest_start"], seconds[key]
            if opens <= closes:
                continue
            since = max(0.0, min(seconds.get("submit_at", 0.0), limits.SECONDS))
            if closes > since:
                opens = max(
                    (s for s in _around(opening, clock, since) if s <= closes), default=opens
                )
            elif opens > since and typed[key].day is None:
                closes = min(
                    (s for s in _around(typed[key], clock, since) if s >= opens), default=closes
                )
            # Any longer, and it is more likely a slip: 10:00 to 09:00.
            if (
                clock.at(opens).date() == clock.at(closes).date()
                or closes - opens <= _LONGEST_NIGHT
            ):
                seconds["earliest_start"], seconds[key] = opens, closes

    def _check_window(
        self,
        node: Node,
        what: str,
        seconds: dict[str, float],
        typed: Mapping[str, ClockTime],
        duration: float,
    ) -> None:
        """Report a window that is too short in the words of the file, and leave a sound one."""
        opens, closes = seconds.get("earliest_start", 0.0), seconds.get("latest_finish", math.inf)
        if opens + duration <= closes + EPSILON or opens > limits.SECONDS:
            return
        seconds["latest_finish"] = opens + duration
        start, since = self._start, f"{opens:g} s"
        if start and typed:
            since = f"{start.clock.at(opens):%H:%M:%S on %d %B}"
        message = f"{what} {quote(node.value)} is too early: the task cannot start before {since}"
        message += f", and takes {duration:g} s." if duration else "."
        # A fleet that restarts reads its mission again, when some of its deadlines have passed.
        is_dated = any(moment.day for moment in typed.values())
        if start and typed and start.basis in (Basis.NOW, *[Basis.TIME_TODAY] * is_dated):
            self._fields.warn(node, f"{message} Unless it is done already, it fails.", kind="past")
        else:
            self._fields.report(node, f"{message} Make it later.")


def _is_length(text: str) -> bool:
    with suppress(InputError):
        parse_time(text)
        return True
    return False


def _with_colon(text: str) -> str:
    found = _BARE_CLOCK.fullmatch(text)
    return f"{found[1]}:{found[3]}" if found else text


def _instants(typed: ClockTime, day: date, clock: WallClock) -> list[float]:
    """The Unix times at which clocks show this: two in the hour that they repeat.

    A time that they skip is read as if they had not been put forward yet.
    """
    shown = datetime.combine(day, time(), typed.zone or clock.zone) + (typed.time or timedelta())
    first, second = (shown.replace(fold=fold).timestamp() for fold in (0, 1))
    return [first, second] if first < second else [first]


def _around(typed: ClockTime, clock: WallClock, near: float) -> list[float]:
    """The seconds at which a time of day comes, in the days around that moment."""
    days = (clock.at(near).date() + count * DAY for count in range(-2, 3))
    return [instant - clock.start for day in days for instant in _instants(typed, day, clock)]


def _warn_of_change(
    fields: Fields, node: Node, what: str, typed: ClockTime, clock: WallClock, seconds: float
) -> None:
    moment = clock.at(seconds)
    if typed.zone is not None or typed.time is None:
        return
    if moment.time() != (datetime.min + typed.time).time():
        trouble = "is skipped"
    elif moment.utcoffset() != moment.replace(fold=1 - moment.fold).utcoffset():
        trouble = "comes twice"
    else:
        return
    message = (
        f"{what}: {quote(node.value)} {trouble} when the clocks change. It is read as "
        f"{moment.isoformat(' ')}; write a date and an offset like that to choose."
    )
    fields.warn(node, message, kind="change")
