"""Whether a robot's battery lets it work, and for how long."""

import math

from gavel.protocol.commands import Battery
from gavel.protocol.settings import Settings

SETTLING = 5.0
"""Seconds for which readings must agree before they count. A motor's start makes them dip."""

_USUAL_LIFE = 7200.0  # Seconds that a full battery is taken to last, until its drain is measured.
_MEASURABLE = 0.03  # The least drop in charge from which the drain is taken.
_SAFETY = 1.25


class BatteryMonitor:
    """It `is_low` from below `battery_low` until the charge is back at `battery_resume`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._is_percent = False
        self._charge = math.nan
        self._disagrees_since = math.inf
        self._peak = (0.0, 0.0)  # The time and the charge from which it has been draining.
        self._drain = 1 / _USUAL_LIFE
        self.is_low = False

    def observe(self, reading: Battery, now: float) -> None:
        if not reading.present:  # The robot runs on a cable.
            self._charge, self.is_low = math.nan, False
            return
        # Drivers that cannot measure a percentage leave it at 0, or make it NaN.
        is_unmeasured = reading.percentage <= 0 and math.isnan(self._charge)
        if is_unmeasured or not math.isfinite(reading.percentage):
            return
        # The message says 0 to 1, but TurtleBots send 0 to 100. A full cell may read over 1.
        self._is_percent |= reading.percentage > 1.5
        charge = reading.percentage / 100 if self._is_percent else reading.percentage
        self._measure_drain(charge, now)
        self._charge, settings = charge, self._settings
        reads_low = charge < (settings.battery_resume if self.is_low else settings.battery_low)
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
            self._drain = (peak - charge) / (now - since)

    def lasts_for(self, seconds: float) -> bool:
        """Only a low battery is doubted."""
        return not self.is_low or self._charge >= _SAFETY * self._drain * seconds
