"""Dates, days of the week and times of day, as people and spreadsheets write them."""

import re
import unicodedata
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from gavel.errors import InputError
from gavel.mission.files.values import Ambiguous
from gavel.mission.model import DAYS
from gavel.mission.wall_clock import zone_named
from gavel.mission.wording import quote

DAY, HOUR = timedelta(days=1), timedelta(hours=1)

_LONGEST = 80
_WEEK = "monday tuesday wednesday thursday friday saturday sunday"
_SPANS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
# How the months begin in English, German, French, Spanish, Italian and Dutch, without accents.
_MONTHS = (
    *("jan|ene|gen", "fe[bv]", "ma[rae]|mr[zt]", "a[pvb]r", "ma[yig]|mei", "jui?n|giu"),
    *("jui?l|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "de[cz]|dic"),
)
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve|ju|vi)[a-z]*\.?,? +)??"
_DATE = (
    r"(?P<date>\d{8}(?=t)|\d{1,4}(?:[-/.] ?\d{1,4}){2}\.?"
    r"|(?:\d\d?(?:[a-z]{2}|\.| de)?[- /]?[a-z]{3,}(?:\.| de)?|[a-z]{3,}\.? \d\d?(?:[a-z]{2})?)"
    r",?[- /](?:\d{4}|\d\d))"
)
_TIME = (
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.]?)(?P<minute>[0-5]\d)"
    r"(?:(?P=mark)(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<word>uhr|o'clock))?"
    r" ?(?:(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-][01]\d(?::?[0-5]\d)?)|(?P<later>[+-]\d{1,4}) ?d)?"
)
_MOMENT = re.compile(rf"(?a)(?:{_WEEKDAY}{_DATE}(?:$|t|,? (?:(?:at|um|a|-) )?))??(?:{_TIME})?")
_SIGNS = str.maketrans({"年": "-", "月": "-", "日": " ", "\u2212": "-", "\u2013": "-"})


class ClockTime(NamedTuple):
    """A `day`, a `time` since its midnight, or both. `zone` is an offset written with it.

    `days_later` counts from the mission's first day, as in `01:15+1d`.
    """

    day: date | None
    time: timedelta | None
    zone: tzinfo | None = None
    days_later: int | None = None

    def dated_from(self, first_day: date) -> "ClockTime":
        """With the `day` that its `days_later` stand for, if it has them."""
        later = self.days_later
        return self if later is None else self._replace(day=first_day + later * DAY)

    def __str__(self) -> str:
        """As it was typed, so it is the same on whichever day the mission starts."""
        day = self.day if self.days_later is None else f"{self.days_later:+}d"
        return " ".join(str(part) for part in (day, self.time, self.zone) if part is not None)


class _Words(parser.parserinfo):
    JUMP = (*parser.parserinfo.JUMP, "de")

    def month(self, name: str) -> int | None:
        return next((n for n, month in enumerate(_MONTHS, 1) if re.match(month, name)), None)

    def weekday(self, name: str) -> None:
        return None


def parse_clock_time(text: str, day_first: bool | None = None) -> ClockTime | None:
    """None for text of another kind. `day_first` settles only dates like `03/04/2027`.

    Raises InputError for a date that does not exist, or could be either of two.
    """
    if len(text) > _LONGEST:
        return None
    letters = unicodedata.normalize("NFKD", text.translate(_SIGNS).lower())
    typed = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    found = _MOMENT.fullmatch(typed.replace("noon", "12:00").replace("midnight", "24:00"))
    if not found or not (found["date"] or found["mark"] == ":" or found["half"] or found["word"]):
        return None
    if re.search(r"\d ?(hour|min|sec|day|std|stund|sek|hrs)", found["date"] or ""):
        return None  # "1 hour 30" is much like "1 June 30".
    if found["date"] and found["later"]:
        raise InputError(f"{quote(text)} has a date and a count of days. Keep one of the two.")
    day = _day(found["date"], text, day_first) if found["date"] else None
    if day and typed[:3] in DAYS and typed[:3] != DAYS[day.weekday()]:
        cure = "Correct the date or the day of the week."
        raise Ambiguous("weekday", text, f"{day}, a {day:%A},", "another day", cure)
    if found["hour"] is None:
        return ClockTime(day, None)
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p") if hour <= 12 else 99
    seconds = float((found["second"] or "0").replace(",", "."))
    since = timedelta(hours=hour, minutes=int(found["minute"] or 0), seconds=seconds)
    if (end := re.match(r"-(\d\d)", found["zone"] or "")) and not re.search(r"\dt", typed):
        is_long = found["second"] or (int(end[1]) - hour) % 24 > 12
        if not (day and is_long):
            cure = 'Give a window as earliest_start and latest_finish, or put "UTC" before the "-".'
            raise Ambiguous("span", text, "a window", "a time with its offset from UTC", cure)
    zone = zone_named(found["zone"].replace("gmt", "utc")) if found["zone"] else None
    later = int(found["later"]) if found["later"] else None
    return ClockTime(day, since, zone, later) if since <= DAY else None


def shown_day_first(text: str) -> bool | None:
    """Whether a date like `25/03/2027` shows beyond doubt that its day comes first."""
    found = re.search(r"(?<![-/\d])(\d\d?)([-/])(\d\d?)\2\d\d", text[:_LONGEST], re.ASCII)
    first, second = (int(found[1]) > 12, int(found[3]) > 12) if found else (False, False)
    return None if first == second else first


def parse_date(text: str, day_first: bool | None = None) -> str:
    """A date without a time of day, as in `2027-12-24`."""
    typed = parse_clock_time(text, day_first)
    if typed is None or typed.day is None or typed.time:
        raise InputError(f"{quote(text)} is not a date. Write year, month and day: 2027-12-24.")
    return typed.day.isoformat()


def parse_days(text: str) -> tuple[str, ...]:
    """Days of the week, from `mon`, `Tuesday`, `mon-fri`, `weekdays` or `weekends`."""
    typed = text.lower().translate(_SIGNS).strip(" .")
    typed = _SPANS.get(typed.removesuffix("s"), typed)
    ends = [
        [n for n, day in enumerate(_WEEK.split()) if len(end) > 1 and f"{day}s".startswith(end)]
        for end in re.split(r" ?- ?| to ", typed[:_LONGEST], maxsplit=1)
    ]
    if not all(ends):
        raise InputError(
            f"{quote(text)} is no day of the week. Write days like mon, mon-fri or weekdays. A "
            'column of durations is headed "duration (d)".'
        )
    first, last = ends[0][0], ends[-1][0]
    return tuple(DAYS[(first + n) % 7] for n in range((last - first) % 7 + 1))


def _day(typed: str, text: str, day_first: bool | None) -> date:
    is_either = re.match(r"\d\d?[-/] ?\d", typed)
    orders = (True, False) if is_either else (not re.match(r"\d{4}", typed),)
    days = list(dict.fromkeys(filter(None, (_parsed(typed, order) for order in orders))))
    if not days:
        raise InputError(f"{quote(text)} is not a date. Write year, month and day: 2027-03-25.")
    if days[1:] and day_first is None:
        one, other = (f"{day.day} {day:%B}" for day in days)
        raise Ambiguous("date", text, one, other, f"Write the date as {days[0]} or {days[1]}.")
    return days[0] if day_first else days[-1]


@lru_cache(maxsize=4096)
def _parsed(typed: str, day_first: bool) -> date | None:
    """dateutil would take a first number over 31 for the year, so the year is written out."""
    typed = re.sub(r"^(?!\d{4})(.*\D)(\d\d)$", r"\g<1>20\2", typed.rstrip("."))
    try:
        day = parser.parse(typed, _Words(), dayfirst=day_first, default=datetime(1, 1, 1)).date()
    except (ValueError, OverflowError):
        return None
    return day if 1970 < day.year < 2200 else None
