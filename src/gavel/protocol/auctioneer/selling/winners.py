"""Which bid wins a round."""

import math

import numpy as np

from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.travel.router import Floats

_LAST_RESORT = 1e9  # Added to the bids of a stalled robot.


def choose_winner(
    fleet: FleetState,
    bidders: list[Member],
    lots: list[list[str]],
    costs: Floats,
    slacks: Floats | None,
) -> tuple[int, int] | None:
    """The row (robot) and column (lot) of the winning bid, if there is any bid.

    Without `slacks` this is TeSSI: the lowest bid wins, and ties go by robot, then task. With
    them, lots that fewer than two robots could do comfortably go first, while they still can.
    """
    if not np.isfinite(costs).any():
        return None
    if slacks is not None:
        costs = _weigh_robots(fleet, bidders, lots, costs, slacks)
        comfortable = (costs < _LAST_RESORT) & (slacks >= fleet.settings.margin)
        options = np.where(np.isfinite(costs).any(axis=0), comfortable.sum(axis=0).clip(max=2), 3)
        costs = np.where(options == options.min(), costs, math.inf)
    row, column = divmod(int(costs.argmin()), len(lots))
    return row, column


def _weigh_robots(
    fleet: FleetState, bidders: list[Member], lots: list[list[str]], costs: Floats, slacks: Floats
) -> Floats:
    """Put stalled robots last, and favour a lot's previous holder against ping-pong."""
    settings = fleet.settings
    stalled = np.array([member.is_stalled for member in bidders])
    costs = costs.copy()
    costs[stalled] += _LAST_RESORT
    rows = {member.id: row for row, member in enumerate(bidders)}
    for column, lot in enumerate(lots):
        was = fleet.unplaced.get(lot[0])
        row = rows.get(was.previous) if was else None
        if row is None or not math.isfinite(costs[row, column]):
            continue
        if not stalled[row]:
            costs[row, column] -= settings.hysteresis
            continue
        # A stalled robot keeps a lot only while another could still take it over later.
        grace = settings.grace - bidders[row].progress.stalled_for
        rescuers = slacks[np.isfinite(costs[:, column]) & ~stalled, column]
        if grace > 0 and slacks[row, column] >= 0 and (rescuers >= grace + settings.margin).any():
            own = costs[row, column] - _LAST_RESORT
            costs[row, column] = min(own, costs[:, column].min() - settings.hysteresis - 1)
    return costs
