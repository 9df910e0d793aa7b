"""Dates and times of day, as people and spreadsheets write them."""

import re
import unicodedata
from datetime import date, timedelta, tzinfo
from typing import NamedTuple

from gavel.errors import InputError
from gavel.mission.files.values import SECONDS_IN
from gavel.mission.wall_clock import zone_named
from gavel.mission.wording import quote

DAY = timedelta(days=1)

_LONGEST = 80
_YEARS = range(1971, 2200)
# English, German, French, Spanish, Italian and Dutch, without their accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAY = re.compile(
    r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve|ju|vi)[a-z]*\.?,? +(?=\S)", re.ASCII
)
_YEAR = r"(?P<year>\d{4}|\d\d(?![:.]\d))"
_NAME = r"(?P<name>[a-z]{3,})"
_DATES = [
    re.compile(rf"(?:{form})(?:$|t|,? (?:(?:at|um|a|-) )?)", re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"(?P<first>\d\d?)(?P<mark>[-/])(?P<second>\d\d?)(?P=mark){_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.| de)?[- /]?{_NAME}(?:[.,]| de)?[- /]{_YEAR}",
        rf"{_NAME}\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
    )
]
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.]?)(?P<minute>[0-5]\d)"
    r"(?:(?P=mark)(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<word>uhr|o'clock))?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-][01]\d(?::?[0-5]\d)?)?",
    re.ASCII,
)
_WORDS = {"noon": "12:00", "midnight": "24:00"}
_SIGNS = str.maketrans({"年": "-", "月": "-", "日": " ", "\u2212": "-", "\u2013": "-"})


class ClockTime(NamedTuple):
    """A `day`, a `time` since its midnight, or both. `zone` is an offset written with it."""

    day: date | None
    time: timedelta | None
    zone: tzinfo | None = None

    def __str__(self) -> str:
        return " ".join(str(part) for part in self if part is not None)


def parse_clock_time(text: str, day_first: bool | None = None) -> ClockTime | None:
    """None for text of another kind. `day_first` settles only dates like `03/04/2027`.

    Raises InputError for a date that does not exist, or could be either of two.
    """
    found, rest = _split(text)
    day = None if found is None else _day(found, text, day_first)
    if day is not None and not rest:
        return ClockTime(day, None)
    time = _TIME.fullmatch(_WORDS.get(rest, rest))
    if time is None or not (day or time["mark"] == ":" or time["half"] or time["word"]):
        return None
    hour = int(time["hour"])
    if time["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (time["half"] == "p")
    seconds = float((time["second"] or "0").replace(",", "."))
    since = timedelta(hours=hour, minutes=int(time["minute"] or 0), seconds=seconds)
    if since > DAY:
        return None
    zone = zone_named(time["zone"].replace("gmt", "utc")) if time["zone"] else None
    return ClockTime(day, since, zone)


def shown_day_first(text: str) -> bool | None:
    """Whether a date like `25/03/2027` shows beyond doubt that its day comes first."""
    found, _ = _split(text)
    if found is None or "first" not in found.groupdict():
        return None
    first, second = int(found["first"]) > 12, int(found["second"]) > 12
    return None if first == second else first


def _split(text: str) -> tuple[re.Match[str] | None, str]:
    """The date that the text starts with, and the rest."""
    if len(text) > _LONGEST:
        return None, ""
    letters = unicodedata.normalize("NFKD", text.translate(_SIGNS).lower())
    typed = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    for candidate in dict.fromkeys((typed, _WEEKDAY.sub("", typed))):
        for form in _DATES:
            # "1 hour 30 min" begins like "1 June 30".
            if (found := form.match(candidate)) and found.groupdict().get("name") not in SECONDS_IN:
                return found, candidate[found.end() :]
    return None, typed


def _day(found: re.Match[str], text: str, day_first: bool | None) -> date:
    parts = found.groupdict()
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        readings = {True: (second, first), False: (first, second)}
    elif "name" in parts:
        readings = {True: (_month(parts["name"]), int(parts["day"]))}
    else:
        readings = {True: (int(parts["month"]), int(parts["day"]))}
    days = {}
    for order, (month, day) in readings.items():
        try:
            days[order] = date(year, month, day)
        except ValueError:
            continue
    if not days or year not in _YEARS:
        raise InputError(f"{quote(text)} is not a date. Write year, month and day: 2027-03-25.")
    if len(set(days.values())) == 1:
        return days.popitem()[1]
    if day_first is None:
        one, other = days[True], days[False]
        raise InputError(
            f"{quote(text)} could be {one.day} {one:%B} or {other.day} {other:%B}. "
            f"Write the date as {one} or {other}."
        )
    return days[day_first]


def _month(name: str) -> int:
    """The number of the one month whose name starts so, or 0."""
    months = [n for n, names in enumerate(_MONTHS, start=1) if f" {name}" in f" {names}"]
    return months[0] if len(months) == 1 else 0
