"""Whether a robot's battery lets it work, and for how long."""

import math

from gavel.mission.model import Battery
from gavel.protocol.commands import BatteryReading
from gavel.protocol.eligibility import SAFETY
from gavel.protocol.messages import UNKNOWN
from gavel.protocol.settings import Settings

SETTLING = 5.0
"""Seconds for which readings must agree before they count. A motor's start makes them dip."""

_USUAL_LIFE = 7200.0  # Seconds that a full battery is taken to last, until its drain is measured.
_MEASURABLE = 0.03  # The least drop in charge from which the drain is taken.
_HYSTERESIS = 0.05


class BatteryMonitor:
    """It `is_low` from below `battery_low` until the charge is back at `battery_resume`.

    With the mission's `battery`, it reckons the level between readings, and without any. Where
    charges are planned, it is low only until a little above `battery_low`.
    """

    def __init__(self, settings: Settings, battery: Battery | None, *, is_planned: bool) -> None:
        self._settings, self._battery = settings, battery
        self._resume = settings.battery_resume
        if is_planned:
            self._resume = min(self._resume, settings.battery_low + _HYSTERESIS)
        self._level = math.nan, battery.level if battery else UNKNOWN  # With its time.
        self._read_at = -math.inf
        self._is_plugged = False
        self.charges_in = battery.charges_in if battery else math.inf
        self._is_percent = False
        self._charge = math.nan
        self._disagrees_since = math.inf
        self._peak = (0.0, 0.0)  # The time and the charge from which it has been draining.
        self._drain = 1 / (battery.lasts if battery else _USUAL_LIFE)
        self._knows_drain = battery is not None
        self.is_low = self.is_on_power = False

    def observe(self, reading: BatteryReading, now: float) -> None:
        self.is_on_power = reading.is_on_power
        # Without a battery the robot runs on a cable. But drivers forget to say that there is one.
        if not (reading.present or reading.percentage > 0):
            self._charge, self.is_low, self._read_at = math.nan, False, now
            self._level = now, 1.0 if self._battery else UNKNOWN
            return
        # Drivers that cannot measure a percentage leave it at 0, or make it NaN.
        is_unmeasured = reading.percentage <= 0 and math.isnan(self._charge)
        if is_unmeasured or not math.isfinite(reading.percentage):
            return
        # The message says 0 to 1, but TurtleBots send 0 to 100. A full cell may read over 1.
        self._is_percent |= reading.percentage > 1.5
        charge = reading.percentage / 100 if self._is_percent else reading.percentage
        self._measure_drain(charge, now)
        self._charge = charge
        # A motor's start makes readings dip, so they pull the level only bit by bit.
        level, pull = self.level(now), min(1.0, (now - self._read_at) / (2 * SETTLING))
        self._level, self._read_at = (now, level + pull * (min(charge, 1.0) - level)), now
        self._judge(charge, now)

    def update(self, now: float) -> None:
        if math.isnan(self._level[0]):
            self._level = now, self._level[1]
        if self._battery and self._read_at == -math.inf:
            self._judge(self.level(now), now)

    def plug(self, is_plugged: bool, now: float) -> None:
        self._level, self._is_plugged = (now, self.level(now)), is_plugged
        self._peak = now, self._charge

    def level(self, now: float) -> float:
        """From 0 to 1. UNKNOWN without readings and without the mission's `battery`."""
        since, level = self._level
        if self._battery is None or math.isnan(since):
            return level
        rate = 1 / self.charges_in if self._is_plugged else -self._drain
        return max(0.0, min(level + rate * (now - since), 1.0))

    @property
    def lasts(self) -> float:
        """Seconds from full to empty, or 0 if that is neither stated nor yet measured."""
        return round(1 / self._drain) if self._knows_drain else 0.0

    def _judge(self, charge: float, now: float) -> None:
        reads_low = charge < (self._resume if self.is_low else self._settings.battery_low)
        if reads_low == self.is_low:
            self._disagrees_since = math.inf
        elif now >= self._disagrees_since + SETTLING - 1e-6:
            self.is_low, self._disagrees_since = reads_low, math.inf
        else:
            self._disagrees_since = min(self._disagrees_since, now)

    def _measure_drain(self, charge: float, now: float) -> None:
        """A leap is no drain: it is another battery, or a reading gone wrong."""
        since, peak = self._peak
        is_leap = not abs(charge - self._charge) < 3 * _MEASURABLE
        if is_leap or charge > min(peak, self._charge + _MEASURABLE / 3):
            self._peak = now, charge
        elif peak - charge >= _MEASURABLE and now > since + 10 * SETTLING:
            self._drain, self._knows_drain = (peak - charge) / (now - since), True

    def lasts_for(self, seconds: float, now: float) -> bool:
        """Whether a low battery lasts so long. The auctioneer judges one that is not low."""
        charge = self.level(now) if self._battery else self._charge
        return not self.is_low or charge >= SAFETY * self._drain * seconds
