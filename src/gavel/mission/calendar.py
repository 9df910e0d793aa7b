"""The calendar of a series: which of its periods begin on a day that counts."""

import math
from bisect import bisect_left
from collections.abc import Callable
from datetime import datetime, time, timedelta

from gavel.mission import limits
from gavel.mission.model import DAYS, Task
from gavel.mission.wall_clock import WallClock


class Calendar:
    """Maps between a series' periods and its occurrences, which both count from 1.

    `opens` gives the seconds at which a period begins, and `periods_by` how many have begun by
    some second. It walks the days only as far as it is asked.
    """

    def __init__(
        self,
        task: Task,
        clock: WallClock,
        opens: Callable[[int], float],
        periods_by: Callable[[float], float],
    ) -> None:
        self._days, self._dates = task.days or DAYS, set(task.except_on)
        self._clock, self._opens, self._periods_by = clock, opens, periods_by
        # At the end of each day on which a period begins: the periods and occurrences so far.
        self._periods, self._numbers = [0], [0]

    def occurrences_in(self, periods: int) -> int:
        """How many of the first so many periods have an occurrence."""
        while self._periods[-1] < periods and self._walk():
            pass
        periods = min(periods, self._periods[-1])
        day = bisect_left(self._periods, periods)
        return max(
            self._numbers[day] - (self._periods[day] - periods), self._numbers[max(day - 1, 0)]
        )

    def period_of(self, number: int) -> float:
        """The period of an occurrence, or infinity if that never comes."""
        while self._numbers[-1] < number:
            if not self._walk():
                return math.inf
        day = bisect_left(self._numbers, number)
        return self._periods[day] - (self._numbers[day] - number)

    def _walk(self) -> bool:
        """Add the next day, unless it is past the limit of times."""
        done = self._periods[-1]
        if not abs(opens := self._opens(done + 1)) <= limits.SECONDS:
            return False
        moment = self._clock.at(opens + 1e-3)
        midnight = datetime.combine(moment.date() + timedelta(days=1), time(), moment.tzinfo)
        end = max(done + 1, int(self._periods_by(midnight.timestamp() - self._clock.start - 2e-3)))
        counts = DAYS[moment.weekday()] in self._days and str(moment.date()) not in self._dates
        self._periods.append(end)
        self._numbers.append(self._numbers[-1] + (end - done) * counts)
        return True
