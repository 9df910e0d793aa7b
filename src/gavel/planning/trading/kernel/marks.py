"""The marks on tasks whose times are stale. They go by rank, as two sets of bits."""

from gavel.planning.trading.kernel.basics import compiled
from gavel.planning.trading.layout import Scratch, Solution


@compiled
def mark_finish(plan: Solution, scratch: Scratch, node: int) -> None:
    rank = plan.nodes[node].rank
    scratch.stale[0, rank >> 6] |= 1 << (rank & 63)


@compiled
def mark_tail(plan: Solution, scratch: Scratch, node: int) -> None:
    rank = plan.nodes[node].rank
    scratch.stale[1, rank >> 6] |= 1 << (rank & 63)
