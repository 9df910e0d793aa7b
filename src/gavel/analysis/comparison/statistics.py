"""Means with their intervals, and paired tests between variants.

Runs of one mission are not independent of each other, so a mission counts once, with its mean over
the seeds. Only where there is a single mission does each seed count.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scipy.special import stdtr, stdtrit  # scipy.stats takes as long to load as dozens of plans.

from gavel.analysis.comparison.variants import Variant

Row = dict[str, Any]
Case = tuple[str, int]
"""A mission's name and a seed."""

FLATTERED = ("makespan", "distance", "wait_mean", "wait_p95", "wait_worst", "late")
"""The figures that look better when tasks are left out."""

SHARES = ("completion", "on_time")
PAIR_COLUMNS = (
    *("variant", "against", "figure", "difference", "low", "high", "p", "p_holm"),
    *("lower", "equal", "higher", "left_out", "note"),
)
_NOISE = 1e-9


class Estimate(NamedTuple):
    """A mean with Student's 95% interval, and `p`: the chance of one so far from 0, if 0 is true.

    There is no interval from a single value, and no `p` from values that are all the same.
    """

    mean: float | None = None
    low: float | None = None
    high: float | None = None
    p: float | None = None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        if len(values) < 2:
            return cls(*values)
        mean, freedom = fmean(values), len(values) - 1
        error = stdev(values) / math.sqrt(len(values))
        reach = float(stdtrit(freedom, 0.975)) * error
        p = 2 * float(stdtr(freedom, -abs(mean) / error)) if error > _NOISE else None
        return cls(mean, mean - reach, mean + reach, p)


class Results:
    """Every variant's run in every case."""

    def __init__(self, runs: Iterable[tuple[Variant, Row]]) -> None:
        self.rows: dict[Variant, dict[Case, Row]] = defaultdict(dict)
        self._most_done: dict[Case, int] = defaultdict(int)
        for variant, row in runs:
            case = row["mission"], row["seed"]
            self.rows[variant][case] = row
            self._most_done[case] = max(self._most_done[case], row["done"])
        self.missions = len({mission for mission, _ in self._most_done})
        self.seeds = len(self._most_done) // self.missions

    def did_fewer(self, row: Row) -> bool:
        """Whether another variant did more tasks of the same mission, with the same seed."""
        return bool(row["done"] < self._most_done[row["mission"], row["seed"]])

    def fewer(self, variant: Variant) -> int:
        return sum(map(self.did_fewer, self.rows[variant].values()))

    def estimate(self, variant: Variant, figure: str) -> Estimate:
        found = Estimate.of(self._units(self._values(variant, figure)))
        if figure in SHARES and found.low is not None and found.high is not None:
            return found._replace(low=max(found.low, 0.0), high=min(found.high, 1.0))
        return found

    def summary(self, factors: Sequence[str], figures: Sequence[str]) -> list[Row]:
        """A row for each variant."""
        rows = []
        for variant, own in self.rows.items():
            row: Row = {"variant": variant.name} | {name: variant.label(name) for name in factors}
            if "recovery" in (first := next(iter(own.values()))):
                row["recovery"] = first["recovery"]
            fewer, note = self.fewer(variant), ". It also ".join(self._remarks(variant))
            row |= {"runs": len(own), "fewer_tasks": fewer, "note": note or None}
            for figure in figures:
                names = figure, f"{figure}_low", f"{figure}_high"
                row |= dict(zip(names, self.estimate(variant, figure), strict=False))
            rows.append(row)
        return rows

    def _remarks(self, variant: Variant) -> Iterator[str]:
        rows = self.rows[variant].values()
        runs = f"of {len(rows)} runs"
        if refusals := [row["refused"] for row in rows if "refused" in row]:
            yield f"is refused in {len(refusals)} {runs}, {refusals[0].rstrip('.')}"
        elif fewer := self.fewer(variant):
            yield (
                f"did fewer tasks than another variant in {fewer} {runs}, which flatters its "
                "makespan, distance and waits"
            )
        if faults := [row["rule_fault"] for row in rows if "rule_fault" in row]:
            yield f"had a faulty rule in {len(faults)} {runs}: {faults[0].rstrip('.')}"

    def pairs(self, figures: Sequence[str]) -> list[Row]:
        """A row for each figure, of each two variants that differ in one factor."""
        rows = [
            self._test(later, earlier, figure)
            for earlier, later in self._neighbours()
            for figure in figures
        ]
        for figure in figures:
            _adjust([row for row in rows if row["figure"] == figure and row["p"] is not None])
        return rows

    def _neighbours(self) -> Iterator[tuple[Variant, Variant]]:
        for one, other in itertools.combinations(self.rows, 2):
            if len(one.differences(other)) == 1:
                yield one, other

    def _test(self, variant: Variant, against: Variant, figure: str) -> Row:
        ours, theirs = self._values(variant, figure), self._values(against, figure)
        unequal = {
            case
            for case, row in self.rows[variant].items()
            if figure in FLATTERED and row["done"] != self.rows[against][case]["done"]
        }
        cases = (case for case in ours if case in theirs and case not in unequal)
        gaps = self._units({case: ours[case] - theirs[case] for case in cases})
        lower, higher = sum(gap < -_NOISE for gap in gaps), sum(gap > _NOISE for gap in gaps)
        note = (
            f"without the {len(unequal)} of {len(self._most_done)} pairs of runs that did "
            "different numbers of tasks"
        )
        values = (
            *(variant.name, against.name, figure, *Estimate.of(gaps), None),
            *(lower, len(gaps) - lower - higher, higher, len(unequal), note if unequal else None),
        )
        return dict(zip(PAIR_COLUMNS, values, strict=True))

    def _values(self, variant: Variant, figure: str) -> dict[Case, float]:
        values = ((case, row.get(figure)) for case, row in self.rows[variant].items())
        return {case: float(value) for case, value in values if value is not None}

    def _units(self, values: Mapping[Case, float]) -> list[float]:
        """The values that count as independent."""
        if self.missions == 1:
            return list(values.values())
        by_mission = defaultdict(list)
        for (mission, _), value in values.items():
            by_mission[mission].append(value)
        return list(map(fmean, by_mission.values()))


def _adjust(tests: Sequence[Row]) -> None:
    """Give each its `p_holm`, by Holm's method, as many tests find a difference by luck."""
    highest = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        highest = test["p_holm"] = min(1.0, max(highest, (len(tests) - rank) * test["p"]))
