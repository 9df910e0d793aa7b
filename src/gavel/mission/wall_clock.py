"""The time of day that goes with a mission's seconds, and time zones by name."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.wording import quote, suggest

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class WallClock:
    """Second 0 is the Unix time `start`, and clocks show the time of the zone `timezone`."""

    start: float
    timezone: str

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone)

    @property
    def first_day(self) -> date:
        return self.at(0).date()

    def at(self, seconds: float) -> datetime:
        """Seconds are elapsed time, also across a change of daylight saving."""
        return datetime.fromtimestamp(self.start + seconds, self.zone)

    def show(self, seconds: float) -> str:
        """`08:30:00`, and `01:15:00+1d` on the day after the start."""
        if not abs(seconds) <= 2 * limits.SECONDS:  # Past what a date can hold, or NaN.
            return f"{seconds:g} s"
        moment = self.at(round(self.start + seconds) - self.start)
        days = (moment.date() - self.first_day).days
        return f"{moment:%H:%M:%S}" + (f"{days:+}d" if days else "")

    def to_json(self) -> dict[str, str]:
        """The keys that a document gains, whose times are seconds from this start."""
        return {"start": self.at(0).isoformat(), "timezone": self.timezone}

    def __str__(self) -> str:
        return f"{self.at(0):%Y-%m-%d %H:%M:%S} {self.timezone}"


def zone_named(name: str) -> tzinfo:
    """The zone of a name like `Europe/Berlin` or `UTC+02:00`, or raise InputError."""
    if offset := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if name.upper() in ("UTC", "Z"):
        return timezone.utc
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    typed, known = name.casefold().replace(" ", "_"), sorted(available_timezones())
    near = [zone for zone in known if zone.casefold().split("/")[-1][:3] in typed]
    city = next((zone for zone in near if zone.casefold().endswith(f"/{typed}")), name)
    advice = suggest(city, near, 'Write one like "Europe/Berlin", "America/Chicago" or "UTC".')
    raise InputError(f"{quote(name)} is not a time zone. {advice}")


def machine_timezone() -> str:
    """The name of this machine's zone, or where it has none, its offset now."""
    here = datetime.now().astimezone()
    if "TZ" in os.environ:
        names = [os.environ["TZ"].removeprefix(":") or "UTC"]
    else:
        names = [os.path.realpath("/etc/localtime")]
        with suppress(OSError, ValueError):
            names.append(Path("/etc/timezone").read_text(encoding="ascii").strip())
    for name in (name.rpartition("zoneinfo/")[2] for name in names):
        with suppress(KeyError, ValueError, OSError):
            # A container is often given its host's /etc/localtime under the name of UTC.
            if here.astimezone(ZoneInfo(name)).utcoffset() == here.utcoffset() or name == (
                os.environ.get("TZ")
            ):
                return name
    return f"UTC{here.isoformat()[-6:]}" if here.utcoffset() else "UTC"
