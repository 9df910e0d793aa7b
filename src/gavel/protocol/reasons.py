"""Why something is so, as a code for programs beside the words for people."""

from enum import Enum
from typing import NamedTuple


class Code(str, Enum):
    """Programs decide by these, and never by a sentence. Version 0.2 stored none."""

    NONE = ""

    # Why a task has ended as it has, or is in doubt.
    CANCELLED = "cancelled"
    NEEDS_UNDONE = "needs_undone"  # A predecessor or a partner has ended undone.
    WINDOW_CLOSED = "window_closed"
    WAITED_TOO_LONG = "waited_too_long"
    ACTION_FAILED = "action_failed"
    HANDED_BACK = "handed_back"
    WAY_CLOSED = "way_closed"
    INTERRUPTED = "interrupted"  # Its robot, or the action's server, vanished during it.
    UNSETTLED = "unsettled"
    SETTLED = "settled"  # An operator has said what became of it.
    MISSED = "missed"  # An occurrence of a series.
    RAN_OVER = "ran_over"
    CONFIRMED = "confirmed"

    # What a task waits for. One that has failed for want of a bid has NO_BID too.
    NO_BID = "no_bid"
    AUCTION = "auction"
    TIME = "time"
    PREDECESSOR = "predecessor"
    TIE = "tie"  # A task with which it starts, or whose gap it must leave time for.
    ROBOT = "robot"
    OPERATOR = "operator"
    CONFIRMATION = "confirmation"
    UNCONFIRMED = "unconfirmed"  # It has waited too long for its confirmation.
    ALARM = "alarm"
    CLOSURE = "closure"  # A zone to open, or a door or a lift to work again.

    # What is wrong with a robot. A task that has failed for that reason has the same code.
    SILENT = "silent"
    STALLED = "stalled"
    SLOW = "slow"
    NOT_LOCALISED = "not_localised"
    NAV2_INACTIVE = "nav2_inactive"
    LOW_BATTERY = "low_battery"
    CANNOT_GET_HOME = "cannot_get_home"
    WRONG_CLOCK = "wrong_clock"
    PAUSED = "paused"
    DRAINED = "drained"
    REMOVED = "removed"
    BACK_AT_WORK = "back_at_work"
    HOLDS_LOAD = "holds_load"
    IN_LIFT = "in_lift"  # One that is out of order.


class Reason(NamedTuple):
    """A code, and the end of a sentence that tells it with its names and figures."""

    code: Code = Code.NONE
    text: str = ""


BY_AN_OPERATOR = Reason(Code.CANCELLED, "cancelled by an operator")
