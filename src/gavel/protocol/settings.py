"""What a fleet's operator may tune. Each field is a ROS parameter of the same name."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from gavel.errors import InputError
from gavel.planning.options import OWN_METHODS

RECOVERIES = ("auto", "full", "thesis", "none")

_Value = TypeVar("_Value")


def _setting(default: _Value, description: str) -> _Value:
    metadata: dict[str, Any] = {"description": description}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Give every node of a fleet the same values."""

    # On the steady clock.
    heartbeat: float = _setting(0.5, "Steady seconds between a robot's signs of life.")
    lease: float = _setting(5.0, "Steady seconds of silence after which a robot is lost.")
    resend: float = _setting(0.25, "Steady seconds before an unanswered message is sent again.")
    bid_timeout: float = _setting(2.0, "Steady seconds that an auction waits for one robot.")
    start_notice: float = _setting(
        0.5, "Steady seconds by which robots that start together get their permits ahead."
    )
    discovery_timeout: float = _setting(
        60.0, "Steady seconds that a mission waits for all its robots before it starts without."
    )
    status_period: float = _setting(1.0, "Steady seconds between two fleet statuses.")
    failover: bool = _setting(True, "Keep standbys up to date, so that one can take over.")
    takeover_after: float = _setting(
        4.0, "Steady seconds without an auctioneer after which a standby takes over."
    )
    navigator_timeout: float = _setting(
        10.0, "Steady seconds without a word from Nav2 after which a goal is sent again."
    )

    # On ROS time.
    recovery: str = _setting(
        "auto",
        "full: re-auction early. thesis: once the holder cannot arrive. none. auto: as the method.",
    )
    margin: float = _setting(
        15.0, "Seconds to keep in hand before each deadline, where that costs no task."
    )
    stall_time: float = _setting(10.0, "Seconds without progress after which a robot is stalled.")
    grace: float = _setting(
        60.0, "Seconds that a stalled robot may keep tasks that others could still take over."
    )
    hysteresis: float = _setting(
        20.0, "Seconds by which another robot must underbid a task's holder to take the task."
    )
    review_period: float = _setting(5.0, "Seconds between two re-auctions of a late robot's tasks.")
    patience: float = _setting(
        3600.0, "Seconds after which a wait with no deadline fails its task, naming the cause."
    )
    standing_patience: float = _setting(
        604800.0, "The same, for a task that waits for a robot or an operator in a standing fleet."
    )
    confirm_grace: float = _setting(
        60.0, "Seconds beyond its duration after which a task that is not confirmed needs a person."
    )
    clock_tolerance: float = _setting(
        2.0, "Seconds of clock skew that are reported, and at which a robot takes the fleet's time."
    )

    clearance: float = _setting(
        0.2, "Metres that traffic control keeps between two robots' bodies."
    )
    spread_idle: bool = _setting(
        True, "With traffic control, idle robots without a home wait where orders have come from."
    )
    arrival_tolerance: float = _setting(0.5, "Metres from a task's place that count as there.")
    navigation_attempts: int = _setting(3, "Failed Nav2 goals before a task is handed back.")
    battery_low: float = _setting(0.2, "Charge, 0 to 1, below which a robot takes no work.")
    battery_resume: float = _setting(0.8, "Charge, 0 to 1, from which a robot seeks no charger.")
    history: int = _setting(
        500, "Ended tasks that a standing fleet keeps in memory. It reads older ones from disk."
    )
    history_days: float = _setting(90.0, "Days for which an ended task is kept, and its id taken.")

    def for_method(self, method: str) -> "Settings":
        """With the recovery "auto" settled: Gavel's for its own methods, else the thesis's."""
        if self.recovery != "auto":
            return self
        return replace(self, recovery="full" if method in OWN_METHODS else "thesis")

    def __post_init__(self) -> None:
        if self.recovery not in RECOVERIES:
            raise InputError(f'recovery "{self.recovery}" is not one of {", ".join(RECOVERIES)}.')
        for setting in fields(self):
            value = getattr(self, setting.name)
            if isinstance(setting.default, bool) and not isinstance(value, bool):
                raise InputError(f"{setting.name} must be True or False, not {value!r}.")
            if isinstance(value, bool | str):
                continue
            may_be_zero = setting.name in (
                "start_notice",
                "margin",
                "hysteresis",
                "grace",
                "battery_low",
                "clearance",
            )
            if math.isnan(value) or value < 0 or (value == 0 and not may_be_zero):
                least = "0 or more" if may_be_zero else "above 0"
                raise InputError(f"{setting.name} must be {least}, not {value}.")
        for name in ("lease", "takeover_after"):
            if getattr(self, name) < 4 * self.heartbeat:
                raise InputError(f"{name} must be at least four heartbeats, {4 * self.heartbeat}.")
        if not self.battery_low < self.battery_resume <= 1:
            raise InputError("battery_resume must be above battery_low, and at most 1.")
