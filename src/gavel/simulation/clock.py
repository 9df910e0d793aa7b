"""A clock that jumps from one event to the next."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any


class VirtualClock:
    """Events at one time run in the order in which they were set."""

    def __init__(self) -> None:
        self.time = 0.0
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def at(self, time: float, call: Callable[..., None], *arguments: Any) -> None:
        if time < math.inf:
            heapq.heappush(self._events, (max(time, self.time), next(self._order), call, arguments))

    @property
    def next_time(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def step(self) -> None:
        self.time, _, call, arguments = heapq.heappop(self._events)
        call(*arguments)
