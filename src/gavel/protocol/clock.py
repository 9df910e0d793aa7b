"""The two clocks that every role is told."""

import math
from typing import NamedTuple


class Now(NamedTuple):
    """Seconds. Windows count in `ros` time; heartbeats and leases on the `steady` clock.

    Times in messages are ROS time. A role's `wakeup` is a `Now` too: it wants a tick as soon as
    either clock gets there.
    """

    ros: float
    steady: float

    def has_reached(self, wakeup: "Now") -> bool:
        return self.ros >= wakeup.ros or self.steady >= wakeup.steady


NEVER = Now(math.inf, math.inf)
