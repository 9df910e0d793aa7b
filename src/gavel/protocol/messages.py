"""What the roles say to each other. Times are ROS time.

Every message tells a state rather than a change, or carries the revision that it builds on, so
it does no harm to lose, repeat or reorder one. `epoch` names the present auctioneer: a role
that has seen one epoch drops everything from an earlier one.
"""

import math
from dataclasses import dataclass, field
from enum import Enum

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Robot, Task
from gavel.planning.bids import BidTerms, Parts
from gavel.protocol.reasons import Code
from gavel.protocol.records import Changes

KEEP_CLEAR = 0.6
"""Metres, beyond two robots' radii, within which one is in the other's way."""

STRAY = 0.6
"""Metres from the floor that it was granted at which a robot has left it."""

OFF_ROUTE = -1

UNKNOWN = -1.0
"""In place of a battery's level, or of an expected finish."""


@dataclass(frozen=True)
class Offer:
    """A task for sale. Offers with the same `lot` go to one robot together, in the order given.

    `earliest_start` counts the planned finish of its predecessors. Starting after `wanted_by`
    would make a successor late. On a robot that holds any of `follows` it must come after them,
    and before any of `precedes`, or robots would wait for each other for ever.
    Its wait counts from when it is `ready`, times its `weight`, unless it `is_pickup`.
    """

    task: Task
    lot: str
    earliest_start: float
    wanted_by: float
    follows: tuple[str, ...] = ()
    precedes: tuple[str, ...] = ()
    ready: float = 0.0
    weight: float = 1.0
    is_pickup: bool = False


@dataclass(frozen=True)
class Entry:
    """A task in a schedule, with the bounds that the rest of the fleet puts on its start."""

    task: Task
    earliest_start: float
    latest_start: float
    waiting_for: tuple[str, ...] = ()
    ready: float = 0.0
    weight: float = 1.0
    is_pickup: bool = False


@dataclass(frozen=True)
class Announcement:
    """Auctioneer to bidders: each of `robots` is to bid once it has its entry of `revisions`.

    `offers` are the first lots for sale. The fields from `alpha` on are those of `BidTerms`.
    """

    epoch: int
    auction: int
    reason: str
    offers: tuple[Offer, ...]
    robots: tuple[str, ...]
    revisions: tuple[int, ...]
    alpha: float
    deadline_aware: bool
    counts_waits: bool = False
    margin: float = 0.0
    counts_metres: bool = False

    @property
    def terms(self) -> BidTerms:
        flags = self.deadline_aware, self.counts_waits
        return BidTerms(self.alpha, *flags, self.margin, self.counts_metres)


@dataclass(frozen=True)
class Inquiry:
    """Auctioneer to a bidder that it does not predict: its bids, if its queue were `entries`."""

    epoch: int
    auction: int
    robot: str
    number: int
    entries: tuple[Entry, ...]
    offers: tuple[Offer, ...]
    terms: BidTerms


@dataclass(frozen=True)
class Bid:
    """Bidder to auctioneer: for each task, its lot's price and `parts`, seconds to spare and slot.

    It answers the announcement, or else the inquiry or award whose number it `answers`. A slot is
    an index into the queue that was priced, with the lot's earlier tasks inserted. `refusal` says
    why an award is priced only in part, or what went wrong with the robot's bid rule.
    A bid is `predictable` unless a user's rule has made it.
    """

    epoch: int
    auction: int
    robot: str
    revision: int
    tasks: tuple[str, ...] = ()
    costs: tuple[float, ...] = ()
    slacks: tuple[float, ...] = ()
    slots: tuple[int, ...] = ()
    refusal: str = ""
    predictable: bool = False
    answers: int = 0
    parts: tuple[Parts, ...] = ()


@dataclass(frozen=True)
class Round:
    """The sale of one lot: the bid that won it, and after that the lowest others."""

    tasks: tuple[str, ...]
    robots: tuple[str, ...]
    costs: tuple[float, ...]


@dataclass(frozen=True)
class Award:
    """Auctioneer to a winner: its price for each of its `rounds`, after which it has `entries`?

    Nothing changes until it has answered. `revision` is the award's number within the auction.
    `tasks` are those of all the rounds, `slots` their indices in `entries`, and `cost` is the last
    round's. Only recordings of earlier releases have anything in `sold`.
    """

    epoch: int
    auction: int
    robot: str
    revision: int
    tasks: tuple[str, ...]
    slots: tuple[int, ...]
    cost: float
    sold: tuple[str, ...] = ()
    rounds: tuple[Round, ...] = ()
    entries: tuple[Entry, ...] = ()
    terms: BidTerms = field(default_factory=BidTerms)


@dataclass(frozen=True)
class Price:
    """What a robot asks for some tasks. It `is_named` by the robot, or else predicted.

    A price by a user's rule has no `parts`. `handicap` is what the auctioneer added for too little
    margin or a stall, or took off for the tasks' holder.
    """

    robot: str = ""
    tasks: tuple[str, ...] = ()
    total: float = 0.0
    parts: Parts = field(default_factory=Parts)
    has_rule: bool = False
    is_named: bool = True
    handicap: float = 0.0


@dataclass(frozen=True)
class Permit:
    """Leave to start `task`, once, for one incarnation of an executor.

    It runs out at `valid_until` on that executor's steady clock, which is before the auctioneer
    would call the robot lost. `start` is the earliest that it may start, and `finish` when it
    should then be done. `latest_start` is what its ties allow. An empty `task` permits nothing.
    """

    task: str = ""
    attempt: int = 0
    incarnation: int = 0
    valid_until: float = 0.0
    start: float = 0.0
    finish: float = 0.0
    latest_start: float = math.inf


@dataclass(frozen=True)
class AssignedSchedule:
    """Bidder to executor: the robot's queued tasks in order, after the one of the `permit`.

    `on_offer` names tasks taken off it for an auction that is still open, and `carrying` the
    deliveries whose load is on board. `keep_clear` holds the spots that other robots need first.
    A `paused` robot stops, and is sent no goal. With `traffic`, it drives only on its `Grant`.
    In an `alarm`, it breaks off its work and parks out of the way.
    Its bids count the ways round what is `closed`.
    """

    epoch: int
    revision: int
    robot: str
    entries: tuple[Entry, ...] = ()
    on_offer: tuple[str, ...] = ()
    carrying: tuple[str, ...] = ()
    permit: Permit = Permit()
    keep_clear: tuple[Pose, ...] = ()
    paused: bool = False
    traffic: bool = False
    loads: tuple[int, ...] = ()
    alarm: bool = False
    closed: tuple[Closure, ...] = ()

    @property
    def on_board(self) -> dict[str, int]:
        """The size of each load that the robot is `carrying`, by its delivery."""
        return dict(zip(self.carrying, self.loads, strict=False))


@dataclass(frozen=True)
class Assignment:
    """Auctioneer to one bidder: all that it has agreed to do, and the open auction, or 0."""

    schedule: AssignedSchedule
    auction: int = 0


@dataclass(frozen=True)
class Grant:
    """Auctioneer to one executor: the floor on which it may drive, as points along its route.

    Along one `route`, grants only grow, and `points` begin at the index `first`. A new route has
    no points at first: the robot stops, and reports where. The last point is the place of `task`,
    if one is named. The route is `bound_for` a task, and its `arrival` there includes the waits.
    It is on that `floor` of the building, to which a lift may just have brought the robot, `at`
    that pose.
    """

    epoch: int
    number: int
    robot: str
    incarnation: int = 0
    route: int = 0
    first: int = 0
    points: tuple[Pose, ...] = ()
    task: str = ""
    bound_for: str = ""
    arrival: float = 0.0
    floor: str = ""
    at: Pose | None = None


@dataclass(frozen=True)
class Trade:
    """Auctioneer to one bidder: its prices for `entries`? Nothing changes until all agree."""

    epoch: int
    trade: int
    robot: str
    entries: tuple[Entry, ...]
    terms: BidTerms = field(default_factory=BidTerms)


@dataclass(frozen=True)
class Ratification:
    """Bidder to auctioneer: the prices of an `Appraisal` of the trade, or else a `refusal`."""

    epoch: int
    trade: int
    robot: str
    refusal: str = ""
    before: Price = Price()
    after: Price = Price()
    gained: tuple[Price, ...] = ()
    lost: tuple[Price, ...] = ()


class Phase(str, Enum):
    IDLE = "idle"
    DRIVING = "driving"
    WAITING = "waiting"  # At the task's place, and ready for a permit.
    PERFORMING = "performing"


class Ending(str, Enum):
    NONE = "none"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"
    NOT_STARTED = "not_started"  # The permit was not used, and never will be.
    UNKNOWN = "unknown"  # The action's server vanished.


@dataclass(frozen=True)
class Outcome:
    """How the last permit ended. The executor repeats it until the next one does."""

    task: str = ""
    attempt: int = 0
    ending: Ending = Ending.NONE
    start: float = math.nan
    finish: float = math.nan
    reason: str = ""


@dataclass(frozen=True)
class Progress:
    """Executor to bidder.

    `sequence` grows with every message, and `news` only when the auctioneer should hear at once.
    `expected` is the earliest arrival at `task`, or while performing its finish, and `delay` the
    further seconds that the robot's recent pace suggests. `unfit` says why the robot can take no
    work, and `gave_up` why it hands `task` back. `pace` is the share of its speed that a robot
    makes which has been slow for a while. It is `taken` if someone else has sent Nav2 a goal.
    It is `immobile` while it may not drive. It has had `grant`, and is at `position` on `route`.
    It is `held` while it stands at the end of its floor, short of its task. Its battery is at
    `level`, and a full one `lasts` so many seconds as it drains now. It is `paused` once it has
    been told so, and has cancelled its goal. It `awaits_confirmation` once all that is left of its
    task is a person's part.
    """

    incarnation: int
    sequence: int
    news: int
    steady: float
    pose: Pose
    epoch: int = 0
    revision: int = 0
    phase: Phase = Phase.IDLE
    task: str = ""
    under_way: bool = False
    attempt: int = 0
    start: float = math.nan
    expected: float = 0.0
    delay: float = 0.0
    stalled_for: float = 0.0
    unfit: str = ""
    gave_up: str = ""
    outcome: Outcome = Outcome()
    odometer: float = 0.0
    pace: float = 1.0
    taken: bool = False
    immobile: bool = False
    grant: int = 0
    route: int = 0
    position: int = OFF_ROUTE
    held: bool = False
    level: float = UNKNOWN
    lasts: float = 0.0
    charging: bool = False
    paused: bool = False
    unfit_code: Code = Code.NONE
    awaits_confirmation: bool = False


@dataclass(frozen=True)
class RobotState:
    """Bidder to auctioneer: the heartbeat. From `order`, a new auctioneer learns the schedules.

    After a jump, the clock of the robot's machine is `drift` seconds ahead of the `stamp`.
    The tasks in `refused` were assigned to the robot, and it has left them out for that `refusal`.
    """

    robot: Robot
    incarnation: int
    sequence: int
    stamp: float
    epoch: int
    revision: int
    order: tuple[str, ...]
    progress: Progress
    drift: float = 0.0
    refused: tuple[str, ...] = ()
    refusal: str = ""


@dataclass(frozen=True)
class Replication:
    """Auctioneer to a standby: what changed after index `base`. It is a heartbeat too.

    With `base_epoch`, `base` is an index of that earlier epoch. Many changes take several `pages`.
    """

    sender: str
    to: str
    base: int
    changes: Changes
    base_epoch: int = 0
    page: int = 0
    pages: int = 1


@dataclass(frozen=True)
class Receipt:
    """Standby to auctioneer: it has stored `epoch`'s ledger up to `index`, or 0 for none.

    It also holds the first `pages` of the changes that lead up to `next_index`.
    """

    sender: str
    to: str
    epoch: int
    index: int
    next_index: int = 0
    pages: int = 0


@dataclass(frozen=True)
class Candidacy:
    """A standby asks to lead `epoch`. A `trial` asks only whether it would be let."""

    sender: str
    to: str
    epoch: int
    last_epoch: int
    last_index: int
    trial: bool


@dataclass(frozen=True)
class Vote:
    """The answer to a candidacy. `promised` is the highest epoch that the voter has backed."""

    sender: str
    to: str
    epoch: int
    trial: bool
    granted: bool
    promised: int
