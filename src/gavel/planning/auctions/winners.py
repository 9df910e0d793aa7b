"""Which bid wins a round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gavel.planning.bids import BidTerms
from gavel.planning.workload import Workload
from gavel.travel.router import Floats

_HOLDERS_SHARE = 0.1  # In place of `hysteresis`, where prices are in users' own units.


@dataclass(frozen=True)
class WinnerRule:
    """The lowest bid wins, and ties go by robot, then task. That is all of TeSSI's rule.

    Gavel's own auction favours a lot's previous holder by `hysteresis`, against ping-pong, and
    turns to a stalled robot last, unless it may keep its own lot for the rest of its `grace`. If
    any robot `has_rules`, prices are not seconds, so a lack of margin adds nothing to them. A robot
    that expects to be late is then a last resort too.
    """

    terms: BidTerms
    hysteresis: float = 0.0
    grace: float = 0.0
    has_rules: bool = False

    def is_plain(self, workload: Workload) -> bool:
        """Whether `weigh` would change nothing."""
        has_history = workload.snapshot.previous or "stalled_for" in workload.figures
        return not (self.terms.deadline_aware and (has_history or self.has_rules))

    def weigh(
        self, workload: Workload, lots: Sequence[int], ranks: Floats, slacks: Floats
    ) -> Floats:
        """The bids as they count, with a row for each robot. `lots` are named by first tasks."""
        stalled_for = workload.figures.get("stalled_for", np.zeros(len(ranks)))
        is_stalled = stalled_for > 0
        has_bid = ranks < math.inf
        is_last_resort = is_stalled[:, None] | ((slacks < 0) & self.has_rules)
        ranks = np.where(is_last_resort & (has_bid & ~is_last_resort).any(axis=0), math.inf, ranks)
        rows = {robot.id: row for row, robot in enumerate(workload.robots)}
        for column, task in enumerate(lots):
            row = rows.get(workload.snapshot.previous.get(workload.tasks[task].id, ""))
            if row is None or not has_bid[row, column]:
                continue
            if not is_stalled[row] and ranks[row, column] < math.inf:
                share = _HOLDERS_SHARE * abs(ranks[row, column]) + 1e-9
                ranks[row, column] -= share if self.has_rules else self.hysteresis
            elif is_stalled[row] and (grace := self.grace - stalled_for[row]) > 0:
                # It keeps the lot only while another robot could still take it over later.
                is_in_time = slacks[:, column] >= grace + self.terms.margin
                rescuers = has_bid[:, column] & is_in_time & ~is_stalled
                if slacks[row, column] >= 0 and rescuers.any():
                    ranks[row, column] = ranks[:, column].min() - self.hysteresis - 1
        return ranks
