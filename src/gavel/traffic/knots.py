"""Sets out a knot, of robots that stand in each other's way, on the floor that they share."""

import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Robot
from gavel.traffic.geometry import STEP, distances_to_segments, gaps, lengths, resample
from gavel.traffic.kernel.layout import APART
from gavel.traffic.knot_search import LAST_STEP, KnotSearch, Piece
from gavel.traffic.lanes import Board, Lanes, may_go_to
from gavel.traffic.search import graph_of
from gavel.traffic.timetable import Leg
from gavel.travel.areas import Area
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.router import Floats

# In turn: the metres around the knot in which room is sought, and the spacings between two robots.
_LATTICES = (8.0, 4), (40.0, 4), (4.0, 8), (160.0, 4)
_FAR = 40.0  # Room is sought beyond this only along a floor so narrow that it has few spots.
_MOST_SPOTS = 5000  # Beside those along the way.
_THOROUGH, _QUICK = 30_000_000, 400_000  # Nodes flooded. Five million take a second.
_TRIED_FIRST = 2, 6  # The nearest robots, while the others stand.
_LINK = 0.3  # Metres.


class Tangled(NamedTuple):
    """A robot, and the points that it holds, which end where it stands.

    It keeps out of the areas that are `barred` to it.
    """

    robot: Robot
    held: Floats
    barred: frozenset[Area] = frozenset()


class Knot(NamedTuple):
    """The first of the `robots` is to get to the end of its `way`, on which others stand.

    `lanes` are those of the narrowest robot. `walls` are passages for the first, and never end.
    Robots keep `between` their bodies.
    """

    robots: Sequence[Tangled]
    way: Floats
    lanes: Lanes
    walls: Floats
    between: float

    def undo(self, is_thorough: bool) -> Generator[None, None, list[Leg] | None]:
        """Returns the legs to drive, one after the other, or None if the floor has no room.

        Only a search that `is_thorough` looks far, and takes a floor's last resorts.
        """
        most_work = _THOROUGH if is_thorough else _QUICK
        for board in itertools.islice(self._boards(), None if is_thorough else 1):
            pieces = self._pieces(board)
            near = [at for at, piece in enumerate(pieces) if piece.may_end[:-1].any()]
            for moving in [*(near[:count] for count in _TRIED_FIRST if count < len(near)), near]:
                yield
                search = KnotSearch(pieces, moving, len(board.nodes) - 1, self.between)
                found = yield from search.run(most_work if moving is near else most_work // 4)
                if found is not None:
                    return [self._leg(self.robots[at].robot, corners) for at, corners in found]
        return None

    @property
    def _starts(self) -> Floats:
        return np.array([each.held[-1] for each in self.robots])

    def _boards(self) -> Iterator[Board]:
        """A lattice has a node on the goal, and the widest robots in a row fit it exactly."""
        widest, goal = max(each.robot.radius for each in self.robots), self.way[-1]
        width = 2 * widest + self.between + LAST_STEP + 1e-4
        around, sizes = np.concatenate([self.way, self._starts]), set[int]()
        for reach, spacings in _LATTICES:
            if reach > _FAR and max(sizes) >= _MOST_SPOTS:
                break
            spacing = width / spacings
            low = goal - np.ceil((goal - around.min(0) + reach) / spacing) * spacing
            for board in self.lanes.boards(low, around.max(0) + reach, spacing):
                board = self._near_the_knot(board)
                if len(board.nodes) not in sizes:
                    sizes.add(len(board.nodes))
                    yield board

    def _near_the_knot(self, board: Board) -> Board:
        """With a node for each robot and one for the goal, which come last."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import cKDTree

        tree, count = cKDTree(board.nodes), len(board.nodes)
        nodes = np.concatenate([board.nodes, self._starts, self.way[-1:]])
        links = []
        for own in range(count, len(nodes)):
            near = tree.query_ball_point(nodes[own], tree.query(nodes[own])[0] + _LINK)
            pairs = [(node, own) if own == len(nodes) - 1 else (own, node) for node in near]
            links += [pair for pair in pairs if self.lanes.joins(*nodes[list(pair)])]
        added = np.array(links, dtype=np.intp).reshape(-1, 2).T
        tails, heads = np.concatenate([[board.tails, board.heads], added], axis=1)
        room = np.append(board.room, np.full(len(links), math.inf))
        metres = np.hypot(*(nodes[tails] - nodes[heads]).T) + 1e-9
        matrix = csr_matrix((metres, (tails, heads)), shape=(len(nodes),) * 2)
        away = dijkstra(matrix, False, np.arange(count, len(nodes)), min_only=True)
        is_kept = (away < math.inf) & (away <= np.sort(away)[:_MOST_SPOTS][-1])
        is_kept |= cKDTree(self.way).query(nodes, distance_upper_bound=3 * STEP)[0] < math.inf
        number, edges = is_kept.cumsum() - 1, is_kept[tails] & is_kept[heads]
        return Board(nodes[is_kept], number[tails[edges]], number[heads[edges]], room[edges])

    def _pieces(self, board: Board) -> list[Piece]:
        """A robot on floor that is apart from the first one's may end nowhere."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        edges = np.ones(len(board.tails)), (board.tails, board.heads)
        parts = connected_components(coo_matrix(edges, shape=(len(board.nodes),) * 2))[1]
        goal, radii = len(board.nodes) - 1, [each.robot.radius for each in self.robots]
        floors = {radius: self._floor(board, radius, min(radii)) for radius in set(radii)}
        pieces = []
        for start, (robot, held, barred) in enumerate(self.robots, goal - len(self.robots)):
            tails, heads, is_clear = floors[robot.radius]
            for area in barred:
                is_open = area.keeps_out(
                    board.nodes[tails], board.nodes[heads], robot.radius + STEP
                )
                tails, heads = tails[is_open], heads[is_open]
            metres = np.hypot(*(board.nodes[tails] - board.nodes[heads]).T) + 1e-6
            may_end = is_clear & may_go_to(len(board.nodes), tails, heads)(heads[tails == start])
            may_end &= parts[start] == parts[goal - len(self.robots)]
            may_end[goal] = True
            graph = graph_of(board.nodes, tails, heads, metres, metres)
            pieces.append(Piece(robot.radius, graph, start, held[-2:-1], may_end))
        return pieces

    def _floor(
        self, board: Board, radius: float, narrowest: float
    ) -> tuple[Indices, Indices, Flags]:
        """The edges that a robot of this radius may take, and whether each node is clear."""
        is_open = (board.room >= radius - narrowest) | (radius == narrowest)
        starts, ends = board.nodes[board.tails], board.nodes[board.heads]
        is_clear = np.ones(len(board.nodes), dtype=bool)
        low, high = board.nodes.min(axis=0), board.nodes.max(axis=0)
        for wall in self.walls:
            at, apart = wall[:APART], wall[APART] + radius - self.robots[0].robot.radius
            if ((low - apart < at) & (at < high + apart)).all():
                away = gaps(at[None], board.nodes)[0]
                least = np.minimum(away[board.tails] - 1e-9, apart)
                is_open &= distances_to_segments(at, starts, ends) >= least
                is_clear &= away >= apart
        return board.tails[is_open], board.heads[is_open], is_clear

    def _leg(self, robot: Robot, corners: Floats) -> Leg:
        points = resample(corners)
        if len(points) > 1 and (step := lengths(points[-2:])[0]) > LAST_STEP:
            before = points[-1] + (points[-2] - points[-1]) * LAST_STEP / step
            points = np.insert(points, -1, before, axis=0)
        return Leg(robot.id, points[1:], self.lanes.seconds(points, robot.speed))
