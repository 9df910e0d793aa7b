"""Tells a clock time from a length of time, and refuses what could be either.

A file spells its moments in one way, so some of them can rule out a reading of the others.
"""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from gavel.errors import InputError
from gavel.mission.files.dates import DAY, HOUR, ClockTime, parse_clock_time, shown_day_first
from gavel.mission.files.documents import Node, Syntax
from gavel.mission.files.fields import Fields
from gavel.mission.files.starts import ADD_START, Basis, Start
from gavel.mission.files.values import NEVER, Ambiguous, parse_time

SMALL_HOUR = re.compile(r"0?[0-4]:\d\d:[\d.,]+", re.ASCII)
"""As likely a length as a time of day."""

_NUMBER = re.compile(r"(?!0$)\d{1,9}([.,]\d+)?", re.ASCII)
_NO_COLON = re.compile(r"([01]\d|2[0-4]|[1-9])(\.?)([0-5]\d)", re.ASCII)
_HOURS = re.compile(r"[0-2]?\d:\d\d:[\d.,]+", re.ASCII)  # 25:30:00 may be 01:30.
_SERIAL_ZERO = date(1899, 12, 30)


class Elapsed(str):
    """A workbook's time in the format of a length, `[h]:mm`."""


class TimeOfDay(str):
    """A workbook's time in a format without seconds, `h:mm`."""


class Spellings:
    """Reads the moments of one file. `nodes` are all of them, and `version` is the file's."""

    def __init__(
        self, fields: Fields, nodes: Iterable[Node], start: Start | None, version: int | None
    ):
        self._fields, self._start, self._version = fields, start, version
        self._is_table = fields.syntax is Syntax.TABLE
        cells = {n.value: n.quoted for n in nodes if start and isinstance(n.value, str)}
        orders = set(map(shown_day_first, cells)) - {None}
        self.day_first = orders.pop() if len(orders) == 1 else None
        self._has_seconds = any(
            _NUMBER.fullmatch(text) and not self._as_clock(text) for text in cells
        )
        self._has_clock = any(":" in text and not SMALL_HOUR.fullmatch(text) for text in cells)
        # Nobody pads seconds with a zero, or types hundredths of them. A program's 14.25 is bare.
        self._clock_marks = {
            found[2]
            for text, quoted in cells.items()
            if (found := _NO_COLON.fullmatch(text)) and (quoted or fields.syntax is not Syntax.JSON)
            if text[0] == "0"
            or (found[2] and not self._has_seconds and (quoted or text[-1] == "0"))
        }

    def read(self, typed: str, is_quoted: bool, key: str) -> ClockTime | float:
        """A clock time, or seconds after the start. Raises InputError."""
        text, mark = typed.strip(), self._fields.decimal_mark
        if text in NEVER:
            return math.inf
        if (found := _NO_COLON.fullmatch(text)) and found[2] in self._clock_marks:
            text = f"{found[1]}:{found[3]}"
        elif _NUMBER.fullmatch(text):
            is_typed = is_quoted or self._fields.syntax is not Syntax.JSON
            # A fault's `time: 10` is as plain as its `for: 10`, and version 1 knew no other.
            is_plain = key == "time" and (self._version == 1 or (text.isdigit() and len(text) < 3))
            if is_typed and not is_plain and (rival := self._rival(text)):
                raise self.either(text, f"{text}s", rival)
            return parse_time(text, mark)
        elif _HOURS.fullmatch(text) and (is_length := self._is_length(typed)) is not False:
            if is_length:
                return parse_time(text)
            raise self.either(text)
        # Without a start, the day and month do not matter: the date is refused either way.
        if clock_time := parse_clock_time(text, self.day_first if self._start else True):
            if self._start:
                return clock_time.dated_from(self._start.first_day or self._start.clock.first_day)
            cure = f"For clock times, {ADD_START}. A length has units, like 90 min."
            readings = "a clock time, though the mission has no start,", "a length of time"
            raise Ambiguous("no start", text, *readings, cure)
        try:
            return parse_time(text, mark)
        except InputError as error:
            if isinstance(error, Ambiguous) or not self._start:
                raise
            raise InputError(f"{error} A clock time is like 14:30 or 2027-03-25 14:30.") from None

    def either(self, text: str, length: str = "", rival: ClockTime | None = None) -> Ambiguous:
        """The refusal of a length that could be a clock time. H:MM:SS needs no more than `text`."""
        if rival is None:
            parts = zip(
                map(float, text.replace(",", ".").split(":")), ("h", "min", "s"), strict=False
            )
            length = " ".join(f"{count:g}{unit}" for count, unit in parts if count) or "0s"
            rival = ClockTime(None, timedelta(seconds=parse_time(length)))
        shown = f"{rival.day or ''} {datetime.min + (rival.time or DAY) + HOUR / 120:%H:%M}".strip()
        cure = f"Write {length} or {shown}."
        if not self._start:
            cure += f" For clock times, {ADD_START}."
        elif self._is_table and ":" not in text:
            cure += ' A title can say it for its whole column: "Start (s)" or "Start (hh:mm)".'
        cause = "length" if self._start else "no start"
        return Ambiguous(cause, text, f"{length} after the start", f"the clock time {shown}", cure)

    def _is_length(self, typed: str) -> bool | None:
        """Whether H:MM:SS is a length of time or a time of day. None if it could be either."""
        seconds, is_small = parse_time(typed), bool(SMALL_HOUR.fullmatch(typed.strip()))
        is_declared = isinstance(typed, Elapsed) or self._version == 1
        if self._start is None:
            is_plain = is_small and self._version is None and typed[0] != "0"
            return is_declared or is_plain or not 3600 <= seconds <= 86400 or None
        if is_declared and seconds != 86400:
            return is_small or None
        is_alone = is_small and not self._has_clock and not isinstance(typed, TimeOfDay)
        return None if is_alone or seconds > 86400 else False

    def _rival(self, text: str) -> ClockTime | None:
        """A bare number's reading as a clock time, if that is a sensible one.

        In YAML, seconds are the rule, so only a time within the working day is.
        """
        if not (rival := self._as_clock(text)):
            return None
        if self._start is None or rival.day:
            return rival if rival.day or (text[0] == "0" and _NO_COLON.fullmatch(text)) else None
        first, time = self._start.clock.at(0), rival.time or DAY
        is_near = (time - timedelta(hours=first.hour, minutes=first.minute)) % DAY <= DAY / 2
        if self._start.basis in (Basis.NOW, Basis.SUBMISSION):
            is_near = time >= 7 * HOUR
        is_sensible = self._is_table or (is_near and text[0] != "0")
        return rival if is_sensible and not self._has_seconds else None

    def _as_clock(self, text: str) -> ClockTime | None:
        """The clock time that a bare number could be: 930, 9, or a spreadsheet's count of days."""
        number = float(text.replace(",", "."))
        if found := _NO_COLON.fullmatch(text):
            return ClockTime(None, timedelta(hours=int(found[1]), minutes=int(found[3])))
        if 0 < number <= 24:
            return ClockTime(None, number * (DAY if number < 1 or len(text) > 5 else HOUR))
        today = (self._start.clock.at(0).date() - _SERIAL_ZERO).days if self._start else math.inf
        if abs(number - today) < 31 and self._is_table:
            return ClockTime(_SERIAL_ZERO + int(number) * DAY, number % 1 * DAY)
        return None
