"""What a role asks its driver to do, and what the driver tells it in return."""

from dataclasses import dataclass
from enum import Enum

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Task
from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders, Snapshot
from gavel.protocol.records import Changes


@dataclass(frozen=True)
class Notice:
    """Log this warning."""

    text: str


@dataclass(frozen=True)
class Navigate:
    """Send Nav2 a goal, which preempts any earlier one. `goal` numbers it for the answers."""

    goal: int
    pose: Pose


@dataclass(frozen=True)
class CancelNavigation:
    """Cancel a goal; with 0, whatever goal an earlier incarnation left behind."""

    goal: int


@dataclass(frozen=True)
class LimitSpeed:
    """Tell Nav2's controller the most metres a second. Infinity lifts the limit."""

    speed: float


@dataclass(frozen=True)
class ChangeFloor:
    """Have Nav2 load a floor's map, and clear its costmaps. The answer is a `FloorChanged`.

    The robot is at `pose` on it, or without one where it has believed itself to be.
    """

    number: int
    floor: str
    pose: Pose | None = None


@dataclass(frozen=True)
class Perform:
    """Call the robot's PerformTask server."""

    attempt: int
    task: Task


@dataclass(frozen=True)
class CancelPerform:
    """Cancel an action; with 0, whatever action an earlier incarnation left behind."""

    attempt: int


@dataclass(frozen=True)
class Dock:
    """Drive onto the charger, or `leave` it. `number` is for the answer, a `DockEnded`.

    Nav2's docking does it where that is served; else, `by_actions`, the actions "dock" and
    "undock"; and else standing at the charger's place is enough, which succeeds at once.
    """

    number: int
    charger: str
    leave: bool
    by_actions: bool


@dataclass(frozen=True)
class CancelDock:
    number: int


@dataclass(frozen=True)
class Search:
    """Run `run_search` off the role's thread, and hand back its result.

    Unless `keep_placed`, it may leave a queued task out to fit more in. Robots go round what is
    `closed`.
    """

    number: int
    snapshot: Snapshot
    options: PlanOptions
    keep_placed: bool = True
    clearance: float = 0.0
    closed: tuple[Closure, ...] = ()


@dataclass(frozen=True)
class Store:
    """Write durably before acting on any later output; if that fails, stop.

    `promised` is the highest epoch that this machine has backed.
    """

    promised: int
    changes: Changes | None = None


class GoalStatus(str, Enum):
    SUCCEEDED = "succeeded"
    ABORTED = "aborted"
    CANCELLED = "cancelled"
    REJECTED = "rejected"  # Also when there was no server to ask: nothing was begun.
    LOST = "lost"  # The server vanished after the goal was sent.


@dataclass(frozen=True)
class Located:
    """The robot's pose in the frame `map`."""

    pose: Pose


@dataclass(frozen=True)
class NavigatorSeen:
    """Nav2 has become able to take goals, or unable: gone, or in a lifecycle `state` but active."""

    is_active: bool
    state: str = ""


@dataclass(frozen=True)
class MapSeen:
    """Nav2 has this floor's map. A driver that cannot tell says nothing."""

    floor: str


@dataclass(frozen=True)
class FloorChanged:
    number: int
    succeeded: bool = True
    detail: str = ""


@dataclass(frozen=True)
class StalePose:
    """The robot's latest pose is old. This is repeated for as long as that is seen."""


@dataclass(frozen=True)
class ForeignGoal:
    """Nav2 has taken a goal that is not Gavel's."""


@dataclass(frozen=True)
class NavigationFeedback:
    """As Nav2 gave it: `distance_remaining` may be zero, or left over from the last goal."""

    goal: int
    pose: Pose
    distance_remaining: float


@dataclass(frozen=True)
class NavigationEnded:
    goal: int
    status: GoalStatus
    detail: str = ""


@dataclass(frozen=True)
class PerformFeedback:
    """The server's own estimate of the seconds that it still needs."""

    attempt: int
    remaining: float


@dataclass(frozen=True)
class PerformEnded:
    attempt: int
    status: GoalStatus
    detail: str = ""


@dataclass(frozen=True)
class DockEnded:
    number: int
    status: GoalStatus
    detail: str = ""


@dataclass(frozen=True)
class BatteryReading:
    """`BatteryState.percentage` as it came: 0 to 1, 0 to 100, or NaN.

    It `is_on_power` if the driver says that it is charging, or full.
    """

    percentage: float
    present: bool = True
    is_on_power: bool = False


@dataclass(frozen=True)
class SearchDone:
    """The search's result. With `unavailable`, there is none, and this says why.

    With traffic, `gain` is the share of the cost that it saves, counting the queues.
    """

    number: int
    orders: Orders
    unavailable: str = ""
    gain: float | None = None
