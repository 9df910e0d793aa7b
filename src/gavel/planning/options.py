"""The choices that shape a plan."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from gavel.errors import InputError

METHODS = ("trade", "auction", "tessi", "tessi-duo", "sia", "pia", "greedy", "cbba", "optimal")
OWN_METHODS = METHODS[:2]
PUBLISHED_AUCTIONS = METHODS[2:6]
OBJECTIVES = ("balanced", "makespan", "distance", "wait", "auto")
USED_BY = {
    "alpha": tuple(method for method in METHODS if method != "cbba"),
    "beta": (*OWN_METHODS, "pia"),
    "objective": OWN_METHODS,
    "iterations": ("trade",),
    "time_limit": ("trade", "optimal"),
    "batch_size": ("tessi", "tessi-duo"),
    "bid_rule": (*OWN_METHODS, *PUBLISHED_AUCTIONS),
}
"""The methods that make use of an option, where not all do."""

_NUMBERS = {
    "alpha": float,
    "beta": float,
    "time_limit": float,
    "iterations": int,
    "seed": int,
    "batch_size": int,
}


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """`alpha` weighs makespan against travel in a bid, `beta` travel in pIA's task priority.

    The search stops after `iterations`, which repeats exactly, or else after `time_limit`
    seconds, which defaults by the mission's size. With `batch_size`, TeSSI gets its tasks that
    many at a time, as if they arrived during the mission. `with_objective` settles "auto".
    `bid_rule` is what `bid_rules.rules_by_robot` takes.
    """

    method: str = "trade"
    alpha: float | None = None
    beta: float = 0.5
    objective: str = "auto"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    batch_size: int | None = None
    bid_rule: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        for name, known in (("method", METHODS), ("objective", OBJECTIVES)):
            if getattr(self, name) not in known:
                raise InputError(
                    f'{name} "{getattr(self, name)}" is not one of {", ".join(known)}.'
                )
        for name, kind in _NUMBERS.items():
            if getattr(self, name) is not None or name in ("beta", "seed"):
                object.__setattr__(self, name, _plain_number(name, getattr(self, name), kind))
        for name in ("alpha", "beta"):
            if getattr(self, name) is not None and not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {getattr(self, name)}.")
        for name in ("time_limit", "iterations", "seed"):
            if getattr(self, name) is not None and not 0 <= getattr(self, name) < 2**63:
                raise InputError(f"{name} must be finite and 0 or more, not {getattr(self, name)}.")
        if self.objective == "wait" and self.method not in OWN_METHODS:
            raise InputError(f'the objective "wait" is for trade and auction, not "{self.method}".')
        if self.bid_rule is not None and self.method not in USED_BY["bid_rule"]:
            raise InputError(
                f'method "{self.method}" takes no bids, so it cannot follow a bid rule. '
                'Use the default method, "trade".'
            )
        if self.batch_size is not None:
            if self.method not in USED_BY["batch_size"]:
                raise InputError(f'batch_size is for tessi and tessi-duo, not "{self.method}".')
            if self.batch_size < 1:
                raise InputError(f"batch_size must be 1 or more, not {self.batch_size}.")

    @property
    def bid_weight(self) -> float:
        """`alpha`, or the method's own default. Waits and distances have no use for makespan."""
        if self.objective == "wait":
            return 0.0
        if self.alpha is not None:
            return self.alpha
        if self.objective == "distance" and self.method in OWN_METHODS:
            return 0.0
        return 0.5 if self.method in ("trade", "auction", "tessi-duo") else 1.0


def _plain_number(name: str, value: object, kind: type) -> object:
    """Python's own int or float, for callers who pass `1e5` or one of numpy's numbers."""
    if not isinstance(value, Real) or (kind is int and value % 1 != 0):
        raise InputError(f"{name} must be a {'whole ' * (kind is int)}number, not {value!r}.")
    return kind(value)
