"""The arrays that Python and the compiled loops share."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gavel.traffic.kernel.compiling import IntegerRows, Integers, Numbers, Rows, Sheets

TICK = 1e-3
"""Seconds that anything takes at least, which keeps the order strict."""

BERTH_POINTS = 4
"""Those that stand for the line to a berth."""

ROUTE = np.dtype(
    [
        ("count", np.int64),  # Of its points. A slot without a robot has none.
        ("at", np.int64),
        ("granted", np.int64),
        ("stop", np.int64),
        ("lead", np.int64),  # Points ahead of the robot, with fewer of which its grant grows.
        ("berth", np.int64),  # The point from which it also needs the line to the berth, or -1.
        ("berth_x", np.float64),
        ("berth_y", np.float64),
        ("radius", np.float64),
        ("ready_at", np.float64),
        ("dwell", np.float64),
        ("busy_until", np.float64),
        ("is_frozen", np.int64),
        ("is_held", np.int64),  # It is about to be replaced, so no more of it is granted.
        ("gate", np.int64),  # The last point that may be granted.
        # What the loops work out.
        ("arrival", np.float64),
        ("told_arrival", np.float64),
        ("longest_for", np.int64),  # The robot for which it waits longest, or -1.
        ("blocker", np.int64),  # The robot that keeps its next point from being granted, or -1.
    ]
)
Routes = Annotated[Any, ROUTE, 1]

# The columns of a route's points. SECONDS are those of the step to the next point.
X, Y, SECONDS, ARRIVE, DEPART = range(5)
# Those of a wait: ROBOT is granted its POINT only once OTHER has left its point UNTIL.
ROBOT, POINT, OTHER, UNTIL = range(4)
# Those of a passage, after X and Y: from ENTER to LEAVE, keep APART from point INDEX of robot SLOT.
APART, ENTER, LEAVE, SLOT, INDEX = range(2, 7)


class RouteTable(NamedTuple):
    """Every robot's route and points, by its slot, and the order among them."""

    routes: Routes
    points: Sheets
    waits: IntegerRows


class PointIndex(NamedTuple):
    """Rows that begin with X, Y and APART, sorted by square. `reach` is the greatest APART."""

    rows: Rows
    offsets: Integers
    reach: float


class Graph(NamedTuple):
    """Directed edges in compressed sparse rows. A cost is seconds, or more for a way to shun."""

    nodes: Rows
    offsets: Integers
    heads: Integers
    seconds: Numbers
    costs: Numbers
    longest: float  # The metres of the longest edge.


class End(NamedTuple):
    """A point off the graph, and the nodes to or from which it is linked."""

    x: float
    y: float
    nodes: Integers
    seconds: Numbers
    costs: Numbers
