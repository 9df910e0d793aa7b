"""Which bid wins a round."""

import math
from collections.abc import Sequence

import numpy as np

from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.travel.router import Floats

_LAST_RESORT = 1e9  # Added to the bids of a stalled robot.


class WinnerRule:
    """TeSSI's is that the lowest bid wins, and ties go by robot, then task.

    If it is `deadline_aware`, lots that fewer than two robots could do comfortably go first, while
    they still can. The rule holds for the fleet as it is when the rule is made.
    """

    def __init__(
        self,
        fleet: FleetState,
        bidders: Sequence[Member],
        lots: Sequence[Sequence[str]],
        *,
        deadline_aware: bool,
    ) -> None:
        self._settings, self._deadline_aware = fleet.settings, deadline_aware
        self._stalled_for = np.array([member.progress.stalled_for for member in bidders])
        rows = {member.id: row for row, member in enumerate(bidders)}
        unplaced = (fleet.unplaced.get(lot[0]) for lot in lots)
        previous = np.array([rows.get(was.previous, -1) if was else -1 for was in unplaced])
        held = np.flatnonzero(previous >= 0)
        self._held = previous[held], held  # The robot that last held a lot, and that lot.

    def choose(self, costs: Floats, slacks: Floats) -> tuple[int, int] | None:
        """The row (robot) and column (lot) of the winning bid, if there is any bid."""
        has_bid = np.isfinite(costs).any(axis=0)
        if not has_bid.any():
            return None
        if self._deadline_aware:
            costs = self._weigh_robots(costs, slacks)
            comfortable = (costs < _LAST_RESORT) & (slacks >= self._settings.margin)
            options = np.where(has_bid, comfortable.sum(axis=0).clip(max=2), 3)
            costs[:, options > options.min()] = math.inf
        row, column = divmod(int(costs.argmin()), costs.shape[1])
        return row, column

    def _weigh_robots(self, costs: Floats, slacks: Floats) -> Floats:
        """Put stalled robots last, and favour a lot's previous holder against ping-pong."""
        settings, stalled, (rows, lots) = self._settings, self._stalled_for > 0, self._held
        costs = costs.copy()
        costs[stalled] += _LAST_RESORT
        costs[rows, lots] -= settings.hysteresis * ~stalled[rows]
        # A stalled robot keeps a lot only while another could still take it over later.
        grace = settings.grace - self._stalled_for[rows]
        may_keep = stalled[rows] & (grace > 0) & np.isfinite(costs[rows, lots])
        if may_keep.any():
            bids = costs[:, lots]
            rescuers = (slacks[:, lots] >= grace + settings.margin) & np.isfinite(bids)
            keeps = may_keep & (slacks[rows, lots] >= 0) & rescuers[~stalled].any(axis=0)
            own = costs[rows, lots] - _LAST_RESORT
            lowest = np.minimum(own, bids.min(axis=0) - settings.hysteresis - 1)
            costs[rows[keeps], lots[keeps]] = lowest[keeps]
        return costs
