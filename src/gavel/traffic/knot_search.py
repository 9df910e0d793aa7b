"""Finds the moves, of one robot at a time, that bring one of them through a knot to its goal.

Robots that are alike are not told apart. A move leads to a dead end of the floor that is open to
its robot, as that leaves the others most room. What decides whether the first robot gets through
is where it is, and how many of the others are on each side of it. The search takes all such
situations in turn, so none starves, and within each it tries first where the others are farthest.
"""

import heapq
import itertools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gavel.traffic.kernel import reaching
from gavel.traffic.kernel.compiling import Flags, Integers
from gavel.traffic.kernel.layout import Graph
from gavel.travel.cache import Recent
from gavel.travel.router import Floats

LAST_STEP = 0.2
"""Metres of each move's last step. A robot holds the point behind it, so this is its length."""

_ENDS_TRIED = 8  # The nearest, for each robot.
_FARTHER = 0.02  # Metres.
_TRIES = 150  # Arrangements of the others in each situation.
_WORK_AT_ONCE = 100_000  # Nodes flooded, or some twenty milliseconds.
_FLOOD_OVERHEAD = 150  # As many nodes take as long as one call.
_SHORTER_ENDS = 16  # The spots along a move at which it is tried to end.

Places = tuple[int, ...]  # A node for each robot.


class Piece(NamedTuple):
    """A robot of a knot. It starts at a node of its own, `behind` which it holds other points.

    Its `graph` has the edges for which it is narrow enough, and it `may_end` only at some nodes.
    """

    radius: float
    graph: Graph
    start: int
    behind: Floats
    may_end: Flags


class Move(NamedTuple):
    piece: int
    to: int


class _Sides(NamedTuple):
    """The floor around the first robot: each node's side of it, and metres from it."""

    sides: list[int]
    metres: list[float]


class KnotSearch:
    """The first of the `pieces` is to reach node `goal`, by moves of those that are `moving`.

    Two keep `between` their bodies.
    """

    def __init__(
        self, pieces: Sequence[Piece], moving: Sequence[int], goal: int, between: float
    ) -> None:
        self._pieces, self._goal, self._between = pieces, goal, between
        self._moving = moving
        self._nodes = pieces[0].graph.nodes
        self._start = tuple(piece.start for piece in pieces)
        self._width = 2 * pieces[0].radius + between
        self._around: Recent[int, _Sides] = Recent(2 + 1_000_000 // len(self._nodes))
        self._bodies: dict[tuple[int, int, float], list[tuple[float, ...]]] = {}
        radii = [piece.radius for piece in pieces[1:]]
        self._kinds = [len(self._nodes) * radii.index(radius) for radius in radii]
        self._cells = (
            np.unique(self._nodes // self._width, axis=0, return_inverse=True)[1].ravel().tolist()
        )
        self._work = 0

    def run(self, most_work: int) -> Generator[None, None, list[tuple[int, Floats]] | None]:
        """Returns each move's piece and corners, or None. It yields now and then, to be resumed."""
        came_by: dict[Places, tuple[Places, Move] | None] = {self._start: None}
        widest: dict[object, float] = {}  # The greatest spread among arrangements that are alike.
        order = itertools.count()
        waiting: dict[object, list[tuple[float, int, int, Places]]] = defaultdict(list)
        waiting[None].append((0.0, 0, 0, self._start))
        visits: Counter[object] = Counter()
        turns: list[tuple[int, int, object]] = [(0, 0, None)]
        pause_at = _WORK_AT_ONCE
        while turns and self._work < most_work:
            turn, _, situation = heapq.heappop(turns)
            _, depth, _, places = heapq.heappop(waiting[situation])
            visits[situation] += 1
            if waiting[situation] and visits[situation] < _TRIES:
                heapq.heappush(turns, (turn + 1, next(order), situation))
            for move in self._moves(places):
                after = _after(places, move)
                if move == (0, self._goal):
                    moves = yield from self._shortened([*_moves_to(places, came_by), move])
                    return self._paths(moves)
                situation, ahead, spread = self._situation(after)
                alike = situation, *self._alike(after)
                if after in came_by or spread < widest.get(alike, -1.0) + _FARTHER:
                    continue
                widest[alike], came_by[after] = spread, (places, move)
                if not waiting[situation] and visits[situation] < _TRIES:
                    heapq.heappush(turns, (visits[situation] + 2 * ahead, next(order), situation))
                heapq.heappush(waiting[situation], (depth - spread, depth + 1, next(order), after))
            if self._work >= pause_at:
                pause_at = self._work + _WORK_AT_ONCE
                yield
        return None

    def _flood(self, places: Places, index: int) -> tuple[Floats, Integers, Flags]:
        piece = self._pieces[index]
        rows = [
            row
            for other, node in enumerate(places)
            if other != index
            for row in self._body(other, node, piece.radius)
        ]
        self._work += _FLOOD_OVERHEAD + len(self._nodes) // 4
        bodies = np.array(rows).reshape(-1, reaching.STAND_APART + 1)
        metres, parents, may_stand = reaching.flood(piece.graph, places[index], bodies)
        return metres, parents, may_stand & piece.may_end

    def _body(self, index: int, node: int, radius: float) -> list[tuple[float, ...]]:
        """What a robot of this radius keeps away from. A move may have ended from any side."""
        if (index, node, radius) not in self._bodies:
            piece, (x, y) = self._pieces[index], self._nodes[node].tolist()
            apart = radius + piece.radius + self._between + 1e-6
            rows: list[tuple[float, ...]] = [(x, y, apart + LAST_STEP, apart + LAST_STEP)]
            if node == piece.start:
                behind = ((*point, apart, apart) for point in piece.behind.tolist())
                rows = [(x, y, apart, apart + LAST_STEP), *behind]
            self._bodies[index, node, radius] = rows
        return self._bodies[index, node, radius]

    def _moves(self, places: Places) -> Iterator[Move]:
        for index in self._moving:
            piece = self._pieces[index]
            metres, _, may_stand = self._flood(places, index)
            if index == 0 and may_stand[self._goal]:
                yield Move(0, self._goal)
            may_stand[self._goal] = False
            ends = reaching.dead_ends(piece.graph, metres, may_stand, self._width / 2)
            for node in ends[metres[ends].argsort(kind="stable")[:_ENDS_TRIED]].tolist():
                yield Move(index, node)

    def _alike(self, places: Places) -> tuple[object, ...]:
        """The same for arrangements that differ by less than a robot's width."""
        cells = map(self._cells.__getitem__, places[1:])
        return places[0], frozenset(map(operator.add, self._kinds, cells))

    def _situation(self, places: Places) -> tuple[object, int, float]:
        """Its key, how many robots are on the goal's side, and their metres from the first."""
        around = self._around.get(places[0])
        if around is None:
            self._around.put(places[0], around := self._sides_of(places[0]))
        sides = sorted([around.sides[node] for node in places[1:]])
        spread = sum([around.metres[node] for node in places[1:]])
        return (self._cells[places[0]], *sides), sides.count(around.sides[self._goal]), spread

    def _sides_of(self, node: int) -> _Sides:
        """A side is named by its farthest node, which a small move of the robot does not change."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        graph, count = self._pieces[0].graph, len(self._nodes)
        metres = reaching.flood(graph, node, np.empty((0, reaching.STAND_APART + 1)))[0]
        metres[metres == math.inf] = 0.0
        is_clear = np.hypot(*(self._nodes - self._nodes[node]).T) >= self._width
        tails = np.arange(count).repeat(np.diff(graph.offsets))
        heads = np.where(is_clear[tails] & is_clear[graph.heads], graph.heads, tails)
        matrix = csr_matrix((np.ones(len(heads)), heads, graph.offsets), shape=(count, count))
        parts, names, order = (
            connected_components(matrix)[1],
            np.zeros(count, int),
            metres.argsort(),
        )
        names[parts[order]] = order
        self._work += 20 * _FLOOD_OVERHEAD + 2 * count
        return _Sides(names[parts].tolist(), metres.tolist())

    def _shortened(self, moves: list[Move]) -> Generator[None, None, list[Move]]:
        """Without the moves that are not needed, and with the rest as short as they can be."""
        for _ in range(2):
            for at in reversed(range(len(moves) - 1)):
                places = self._start
                for move in moves[:at]:
                    places = _after(places, move)
                piece, later = moves[at].piece, moves[at + 1 :]
                _, parents, may_stand = self._flood(places, piece)
                way = [node for node in _way_to(moves[at].to, parents)[1:-1] if may_stand[node]]
                shorter = ([Move(piece, node)] for node in way[:: 1 + len(way) // _SHORTER_ENDS])
                for instead in ([], *shorter):
                    if self._is_possible(_after(places, *instead), later):
                        moves = [*moves[:at], *instead, *later]
                        break
                yield
        return moves

    def _is_possible(self, places: Places, moves: list[Move]) -> bool:
        for move in moves:
            if not self._flood(places, move.piece)[2][move.to]:
                return False
            places = _after(places, move)
        return True

    def _paths(self, moves: list[Move]) -> list[tuple[int, Floats]]:
        places, paths = self._start, []
        for move in moves:
            way = _way_to(move.to, self._flood(places, move.piece)[1])
            paths.append((move.piece, self._nodes[way]))
            places = _after(places, move)
        return paths


def _after(places: Places, *moves: Move) -> Places:
    for piece, node in moves:
        places = (*places[:piece], node, *places[piece + 1 :])
    return places


def _moves_to(places: Places, came_by: dict[Places, tuple[Places, Move] | None]) -> list[Move]:
    moves = []
    while step := came_by[places]:
        places, move = step
        moves.append(move)
    return moves[::-1]


def _way_to(node: int, parents: Integers) -> list[int]:
    way = [node]
    while parents[way[-1]] >= 0:
        way.append(int(parents[way[-1]]))
    return way[::-1]
