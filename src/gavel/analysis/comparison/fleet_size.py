"""How many robots it takes to keep a stated wait, or a share of tasks on time."""

import math
from collections import defaultdict
from dataclasses import dataclass
from numbers import Real

from gavel.analysis.comparison.statistics import SHARES, Results, Row
from gavel.analysis.comparison.variants import Design, Variant
from gavel.errors import InputError

FLEET_SIZE_COLUMNS = ("variant", "robots", "robots_to_be_sure", "answer")

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Target:
    """The longest mean `wait` and 95th percentile in seconds, and the least share `on_time`."""

    wait: float | None = None
    wait_p95: float | None = None
    on_time: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            most, what = (
                (1, "a share, such as 0.95") if name == "on_time" else (math.inf, "seconds")
            )
            if value is not None and not (isinstance(value, Real) and 0 < float(value) <= most):
                raise InputError(f"{name} must be {what}, and above 0, not {value!r}.")

    @property
    def bounds(self) -> dict[str, float]:
        """By figure. Tasks that are not done have no wait, so a wait alone asks for all of them."""
        given = {"wait_mean": self.wait, "wait_p95": self.wait_p95, "on_time": self.on_time}
        bounds = {figure: bound for figure, bound in given.items() if bound is not None}
        return bounds | {"completion": 1.0} if bounds and self.on_time is None else bounds

    def __str__(self) -> str:
        words = {
            "wait_mean": "a mean wait of at most {:g} s",
            "wait_p95": "95% of waits within {:g} s",
            "on_time": "{:.10g}% of tasks on time",
            "completion": "every task done",
        }
        return " and ".join(
            words[figure].format(bound * (100 if figure in SHARES else 1))
            for figure, bound in self.bounds.items()
        )

    def is_met(self, results: Results, variant: Variant, *, surely: bool = False) -> bool:
        """By the means, or `surely` even by the worse ends of their intervals."""
        if any("refused" in row for row in results.rows[variant].values()):
            return False
        for figure, bound in self.bounds.items():
            mean, low, high, _ = results.estimate(variant, figure)
            sign, worse = (-1, low) if figure in SHARES else (1, high)
            value = worse if surely else mean
            if value is None or sign * (value - bound) > _ROUNDING:
                return False
        return True


def fleet_sizes(design: Design, results: Results, target: Target) -> list[Row]:
    """A row for each variant, taken with all its numbers of robots together."""
    families: dict[str, dict[int, Variant]] = defaultdict(dict)
    for variant, rows in results.rows.items():
        robots = max(row["robots"] for row in rows.values())
        families[design.name_without(variant, "robots")][robots] = variant
    answers = []
    for name, family in families.items():
        tried = sorted(family)
        enough = [count for count in tried if target.is_met(results, family[count])]
        sure = [count for count in enough if target.is_met(results, family[count], surely=True)]
        has_interval = results.missions * results.seeds > 1
        answer = _answer(tried, enough, sure if has_interval else None)
        values = name, min(enough, default=None), min(sure, default=None), answer
        answers.append(dict(zip(FLEET_SIZE_COLUMNS, values, strict=True)))
    return answers


def _answer(tried: list[int], enough: list[int], sure: list[int] | None) -> str:
    if not enough:
        return f"No fleet that was tried is enough. The largest had {_robots(tried[-1])}."
    fewest = enough[0]
    smaller = [count for count in tried if count < fewest]
    text = f"{_robots(fewest)}."
    if max(smaller, default=0) < fewest - 1:
        text += f" {smaller[-1]} fell short, and none between" if smaller else " No smaller fleet"
        text += " was tried."
    if sure is None:
        text += " That is from one run: give more seeds or missions for an interval."
    elif not sure:
        text += " With every fleet, the 95% interval reaches past the target."
    elif sure[0] > fewest:
        text += f" For the whole 95% interval to meet the target, {sure[0]}."
    if larger := [count for count in tried if count > fewest and count not in enough]:
        text += f" Yet it was missed with {', '.join(map(str, larger))}."
    return text


def _robots(count: int) -> str:
    return f"{count} robot{'s' * (count != 1)}"
