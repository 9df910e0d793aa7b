"""The arrays that the kernel works on.

Nodes are numbered: the tasks, then one depot for each robot, then `nowhere`. A route is a ring
from its depot through its tasks and back, the way back being free. A task on no route has
`nowhere` on both sides, whose times constrain nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

NEVER = 1e15
"""A time or a distance that stands for infinity, so that no sum or difference is undefined."""

NONE = -1
"""In place of a task's or a robot's number."""

PENDING = -1
"""In place of a robot: off its route for now, but still a link in the precedence graph."""

LEFT_OUT = -2
"""In place of a robot: not in the plan."""


def _record(**fields: Any) -> "np.dtype[Any]":
    return np.dtype(list(fields.items()), align=True)


TASK = _record(
    earliest_start=np.float64,
    latest_start=np.float64,
    duration=np.float64,
    x=np.float64,
    y=np.float64,
    place=np.uint32,
    first_predecessor=np.uint32,  # These three bound its two stretches of `Problem.links`.
    first_successor=np.uint32,
    end_of_links=np.uint32,
    level=np.int32,  # Rank of its priority, 0 being the highest.
    urgency=np.int32,  # The highest level among itself and the tasks that need it.
    partner=np.uint32,  # The next in the ring of tasks that share a robot.
    pickup=np.int32,  # The depot, if the load is on board already.
    delivery=np.int32,
    load=np.int64,  # The size of what it delivers.
    stays=np.uint8,  # It is never left out.
    locked=np.uint8,
    hopeless=np.uint8,  # It is never tried.
    ready=np.float64,  # These four are its `WaitTerms`.
    wait_weight=np.float64,
    due=np.float64,
    late_weight=np.float64,
    least_gap=np.float64,  # These two count from each predecessor's finish to its own start.
    most_gap=np.float64,
    mate=np.uint32,  # The next in the ring of tasks that start together.
    has_gaps=np.uint8,  # It is tied to its predecessors.
    is_tied=np.uint8,
)

ROBOT = _record(
    pace=np.float64,  # Seconds per metre.
    overhead=np.float64,
    rate=np.float64,  # A leg's fare is `rate` per metre plus `fee`: seconds, or else metres.
    fee=np.float64,
    table=np.uint32,
    triangles=(np.uint32, 2),  # Its `PackedTable.rows`.
    capacity=np.int64,
)

RULES = _record(
    makespan_weight=np.float64,  # The objective is these two weights' sum, and the waits.
    fare_weight=np.float64,
    has_terms=np.int64,  # Waits or lateness count.
    first_tied=np.int64,  # From here on, `Instance.links` lists the tasks that are tied.
    most_strings=np.int64,
    temperature=(np.float64, 2),  # These go from the first value to the second: see `Schedule`.
    ambition=(np.float64, 2),
    overrun_charge=(np.float64, 2),
    makespan_charge=(np.float64, 2),
)

NODE = _record(
    finish=np.float64,  # The earliest.
    latest_start=np.float64,  # That keeps every later deadline.
    tail=np.float64,  # The longest chain of work and travel from its start on.
    leg=np.float64,  # Seconds of travel to it.
    fare=np.float64,  # What the objective charges for that travel.
    previous=np.uint32,
    next=np.uint32,
    rank=np.uint32,  # Its position in `Plan.sequence`.
    robot=np.int32,
    loads=np.int64,  # Taken on here, less those handed over.
)

STATE = _record(
    random=np.int64,
    stamp=np.int64,  # Counts walks over the graph: a node with this stamp has been seen.
    queued=np.int64,
    temperature=np.float64,
    target=np.float64,
    overrun_charge=np.float64,
    makespan_charge=np.float64,
    makespan=np.float64,  # The candidate's so far, or the target if that is later.
    skip_chance=np.float64,
    should_refill=np.uint8,  # The next iteration tries every task that is left out.
    is_careful=np.uint8,  # This iteration tries no slot that might break a tie.
    rounds=np.int64,  # The most that holding tasks back has taken.
)

SCORE = _record(makespan=np.float64, fare=np.float64, waits=np.float64, objective=np.float64)

NOTE = _record(
    # About the node with this number:
    stamp=np.int64,
    old_previous=np.uint32,
    old_next=np.uint32,
    has_neighbours=np.uint8,
    held_until=np.float64,  # What its ties make of its start, its latest start and its tail.
    wanted_by=np.float64,
    least_tail=np.float64,
    # Entries of four lists: tasks to place, a walk's stack, slots to try, neighbours found so far.
    queue=np.uint32,
    key=np.float64,
    stack=np.uint32,
    slot=np.uint32,
    load=np.int64,
    gap=np.float64,
)


class Instance(NamedTuple):
    """What never changes during a search. All workers share it."""

    tasks: Records
    robots: Records
    links: NDArray[np.uint32]
    allowed: NDArray[np.bool_]  # By task and robot.
    tables: NDArray[np.float64]  # Metres by router, source and target.
    triangles: NDArray[np.float32]  # Those of a `PackedTable`. With both empty: straight lines.
    rules: Records


class Solution(NamedTuple):
    """One solution."""

    nodes: Records
    sequence: NDArray[np.uint32]  # A topological order over precedence and routes together.
    missing: NDArray[np.int32]  # Tasks left out at each level, not counting the hopeless.
    score: Records


class Scratch(NamedTuple):
    """One worker's working memory."""

    state: Records
    notes: Records
    neighbours: NDArray[np.uint32]  # A row for each task, the closest first.
    stale: NDArray[np.int64]  # Two sets of ranks, as bits: finishes and tails to work out again.


class Chain(NamedTuple):
    """One worker's walk through the solutions."""

    candidate: Solution
    current: Solution
    best: Solution
    scratch: Scratch


Kernel = Callable[[Instance, Chain, int, float, float], object]
"""The compiled search: so many iterations on a chain, cooling from one temperature to another."""
