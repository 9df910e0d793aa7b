"""Schedules, bids, the auctions, trading and the baselines."""

from gavel.planning.options import PlanOptions
from gavel.planning.planner import plan, refuse_unsupported
from gavel.planning.result import Plan, Unallocated, Visit

__all__ = ["Plan", "PlanOptions", "Unallocated", "Visit", "plan", "refuse_unsupported"]
