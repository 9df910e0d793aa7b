"""Whether a robot's battery lets it work."""

import math

from gavel.protocol.settings import Settings


class BatteryMonitor:
    """It `is_low` from below `battery_low` until the charge is back at `battery_resume`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._is_percent = False
        self.is_low = False

    def observe(self, percentage: float) -> None:
        if not math.isfinite(percentage):
            return
        # The message says 0 to 1, but TurtleBots send 0 to 100. A full cell may read over 1.
        self._is_percent |= percentage > 1.5
        charge = percentage / 100 if self._is_percent else percentage
        settings = self._settings
        self.is_low = charge < (settings.battery_resume if self.is_low else settings.battery_low)
