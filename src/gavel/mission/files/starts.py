"""Reads a mission's `start` and `timezone`, which tie its seconds to the clock."""

import math
import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from enum import Enum, auto
from typing import NamedTuple

from gavel.errors import InputError
from gavel.mission.files.dates import DAY, ClockTime, parse_clock_time
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.values import Ambiguous
from gavel.mission.wall_clock import WallClock, machine_timezone, zone_named
from gavel.mission.wording import quote

ADD_START = 'add "start: now", or a start like "start: 08:00", to the mission'

# These names never have summer time, and the places that are known by them do.
_WINTER_NAMES = {"EST": "America/New_York", "MST": "America/Denver", "GMT": "Europe/London"}
_NIGHT_ENDS = 6


class Basis(Enum):
    """What second 0 is."""

    DATE = auto()
    TIME_TODAY = auto()
    NOW = auto()
    SUBMISSION = auto()


class Start(NamedTuple):
    """Second 0. `typed` is the same whenever the file is read, which `clock` may not be.

    A submission's second 0 is not its mission's, so it also has the mission's `first_day`.
    """

    clock: WallClock
    basis: Basis
    typed: str = ""
    first_day: date | None = None


def submitted_at(
    now: datetime | None, timezone: str | None, first_day: date | None
) -> Start | None:
    """The start of what is sent to a fleet `now`."""
    if now is None:
        return None
    zone = timezone or getattr(now.tzinfo, "key", None) or machine_timezone()
    return Start(WallClock(now.timestamp(), zone), Basis.SUBMISSION, first_day=first_day)


def read_start(fields: Fields, keys: Mapping[str, Node], now: datetime) -> Start | None:
    """From a mission's `start` and `timezone`. A bad one is reported, and `now` stands in."""
    node, zone_node = keys.get("start"), keys.get("timezone")
    zone = (
        str(zone_node.value)
        if zone_node and fields.parse(zone_node, "timezone", zone_named)
        else ""
    )
    if node is None or node.is_null:
        if zone_node and zone:
            fields.advise(zone_node, f'"timezone" does nothing unless you {ADD_START}.')
        return None
    present = WallClock(math.floor(now.timestamp()), zone or machine_timezone())
    start = fields.parse(node, "start", _typed_start, present, bool(zone))
    start = start or Start(present, Basis.NOW, "now")
    if zone_node and zone in _WINTER_NAMES:
        first, place = start.clock.at(0), _WINTER_NAMES[zone]
        if start.basis is not Basis.DATE or first.astimezone(zone_named(place)).dst():
            fixed = f"UTC{first.isoformat()[-6:]}"
            readings = f"{fixed} all year", f"{place}, which has summer time"
            error = Ambiguous("zone", zone, *readings, f'Write "{fixed}" or "{place}".')
            fields.refuse(zone_node, "timezone", error)
    return start


def on_day(typed: ClockTime, day: date, clock: WallClock) -> datetime:
    """A clock time on that day, in the clock's zone. It may be one that the clocks skip."""
    moment = datetime.combine(day, time(), typed.zone or clock.zone) + (typed.time or timedelta())
    return moment.astimezone(clock.zone) if typed.zone else moment


def refuse_clock_change(text: str, moment: datetime) -> None:
    """Refuse a time that is skipped, or comes twice, when the clocks change."""
    one, other = (moment.replace(fold=fold).isoformat(" ") for fold in (0, 1))
    if one != other:
        cure = "The clocks change then. Write one of the two."
        raise Ambiguous("change", text, one, other, cure)


def _typed_start(text: str, present: WallClock, names_zone: bool) -> Start | None:
    if (text := text.strip()).lower() == "now":
        return None
    typed = parse_clock_time(re.sub(r"^(\d\d?(?=\.)|\d\d)\.?(\d\d)$", r"\1:\2", text))
    if typed is None or typed.time is None or typed.days_later is not None:
        advice = 'Write "08:00", "2027-03-25 08:00" or now.'
        raise InputError(f"{quote(text)} is not a time of day. {advice}")
    now = present.at(0)
    moment = on_day(typed, typed.day or now.astimezone(typed.zone or now.tzinfo).date(), present)
    if not typed.day and now.hour < _NIGHT_ENDS and moment - now > DAY / 2:
        moment -= DAY  # The night's shift is in progress.
    zone = present.timezone
    if typed.zone is None:
        refuse_clock_change(text, moment)
    elif not names_zone and (offset := typed.zone.utcoffset(None)) != moment.utcoffset():
        if not offset:  # Programs write UTC wherever their site is.
            readings = "for a site in UTC", f"for one in this machine's zone, {zone}"
            raise Ambiguous("zone", text, *readings, 'Add "timezone" to the mission.')
        zone = f"UTC{moment.astimezone(typed.zone).isoformat()[-6:]}"
    basis = Basis.DATE if typed.day else Basis.TIME_TODAY
    return Start(WallClock(moment.timestamp(), zone), basis, str(typed))
