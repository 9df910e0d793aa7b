"""Schedules, bids, the auctions, trading and the baselines."""

from gavel.planning.bids import built_in_bid
from gavel.planning.evaluation import Schedule, Visit
from gavel.planning.options import PlanOptions
from gavel.planning.planner import plan, refuse_unsupported
from gavel.planning.result import Plan, Unallocated

__all__ = [
    "Plan",
    "PlanOptions",
    "Schedule",
    "Unallocated",
    "Visit",
    "built_in_bid",
    "plan",
    "refuse_unsupported",
]
