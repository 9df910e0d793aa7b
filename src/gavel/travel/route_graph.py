"""Reads the GeoJSON graphs of Nav2's route server, and Open-RMF's navigation graphs."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gavel.mission import limits
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.formats import NAV2_GRAPH, RMF_GRAPH, read_document
from gavel.mission.files.text import split_part
from gavel.mission.wording import listing, quote
from gavel.travel.network import Network, Nodes
from gavel.travel.router import Floats

_EDGE_TYPES = ("LineString", "MultiLineString")
_OTHER_TYPES = ("MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection")
_BRISK = 2.0  # Metres a second, at which edges are compared before any robot is known.


class EdgeRules(NamedTuple):
    """What a graph says of one edge. See `RouteGraph`."""

    speed_share: float = 1.0
    top_speed: float = math.inf
    cost: float = 0.0


_Parts = tuple[list[tuple[float, float]], list[tuple[int, int, EdgeRules]]]


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """`nodes` are rows of x and y. `edges` are rows of two indices into them: from and to.

    `rules` has a row of `EdgeRules` for each edge, or no rows if no edge has any. A robot drives an
    edge at `speed_share` of its speed, and at `top_speed` in m/s at most. A `cost` above 0 stands
    in for the edge's length in the choice of a way.
    """

    nodes: Floats
    edges: Nodes
    rules: Floats = field(default_factory=lambda: np.empty((0, len(EdgeRules()))))

    @cached_property
    def parts(self) -> Nodes:
        """For each node, the number of the part in which a robot can drive round through it."""
        from scipy.sparse.csgraph import connected_components

        matrix = Network.of(self.nodes, *self.edges.T).matrix()
        parts: Nodes = connected_components(matrix, connection="strong")[1]
        return parts

    @cached_property
    def has_dead_ends(self) -> bool:
        """Whether some edge leads where no way comes back from."""
        return bool((self.parts[self.edges[:, 0]] != self.parts[self.edges[:, 1]]).any())

    def speed_limits(self, speed: float) -> Floats:
        """For each edge, the m/s allowed to a robot of this speed; infinite without a limit."""
        if not len(self.rules):
            return np.full(len(self.edges), math.inf)
        shares, top_speeds, _ = self.rules.T
        is_limited = (shares < 1) | (top_speeds < math.inf)
        return np.where(is_limited, np.minimum(shares * speed, top_speeds), math.inf)

    def slowness(self, speed: float) -> Floats:
        """For each edge, how many times as long it takes a robot as at its own speed."""
        return speed / np.minimum(self.speed_limits(speed), speed)

    def cost_rates(self, speed: float) -> Floats:
        """For each edge, what a metre of it counts for when a robot's way is chosen."""
        if not len(self.rules):
            return self.slowness(speed)
        starts, ends = self.nodes[self.edges.T]
        costs, metres = self.rules[:, -1], np.hypot(*(ends - starts).T)
        return np.where(costs > 0, costs / np.maximum(metres, 1e-9), self.slowness(speed))

    def distance_to(self, x: float, y: float) -> float:
        """Metres from a point to the nearest edge or node."""
        starts, ends = self.nodes[self.edges.T] - (x, y)
        steps = ends - starts
        shares = -(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12)
        feet = starts + shares.clip(0, 1)[:, None] * steps
        return float(np.hypot(*np.concatenate([feet, self.nodes - (x, y)]).T).min())


def read_graph(path: Path) -> RouteGraph:
    """Read a graph, or raise InputError. `nav.yaml#L1` is one level of an Open-RMF graph."""
    file, level = split_part(path)
    fields = Fields(read_document(file, NAV2_GRAPH, RMF_GRAPH))
    if isinstance(fields.root.value, dict) and "levels" in fields.root.value:
        nodes, edges = _read_level(fields, fields.root.value["levels"], level)
    else:
        nodes, edges = _read_features(fields)
    fields.raise_problems()
    return _joined(RouteGraph(np.array(nodes), *_columns(edges)))


def _columns(edges: list[tuple[int, int, EdgeRules]]) -> tuple[Nodes, Floats]:
    kept = [edge for edge in edges if edge[0] != edge[1]]
    pairs = np.array([edge[:2] for edge in kept], dtype=np.int32).reshape(-1, 2)
    rules = [edge[2] for edge in kept] if any(edge[2] != EdgeRules() for edge in kept) else []
    return pairs, np.array(rules, dtype=np.float64).reshape(-1, len(EdgeRules()))


def _joined(graph: RouteGraph) -> RouteGraph:
    """The graph with its edges sorted. Of several between two nodes, the cheapest stays."""
    order = graph.cost_rates(_BRISK).argsort(kind="stable")
    edges, firsts = np.unique(graph.edges[order], axis=0, return_index=True)
    rules = graph.rules[order[firsts]] if len(graph.rules) else graph.rules
    return RouteGraph(graph.nodes, edges, rules)


def _read_level(fields: Fields, node: Node, name: str | None) -> _Parts:
    """A lane leads one way, unless it says `is_bidirectional`. Most two-way lanes come as two."""
    levels = fields.mapping(node, '"levels"')
    name = next(iter(levels)) if name is None and len(levels) == 1 else name
    if name is None or name not in levels:
        address = quote(f"{Path(fields.file).name}#{next(iter(levels), 'L1')}")
        message = f"a mission is on one level, and this graph has {listing(levels) or 'none'}."
        fields.report(node, f"{message} Name one: {address}.")
        return [], []
    keys = fields.mapping(levels[name], f"level {quote(name)}", required=["vertices", "lanes"])
    nodes, edges = [], []
    for vertex in fields.items(keys.get("vertices"), '"vertices"'):
        nodes.append(_read_point(fields, vertex, Node(None)))
    for lane in fields.items(keys.get("lanes"), '"lanes"'):
        parts = fields.items(lane, "a lane")
        ends = [fields.whole_number(end, "a lane's vertex") for end in parts[:2]]
        options = fields.mapping(parts[2], "a lane's options") if parts[2:] else {}
        if len(known := [end for end in ends if end is not None and 0 <= end < len(nodes)]) == 2:
            rules = EdgeRules(top_speed=_amount(fields, options, "speed_limit") or math.inf)
            edges.append((known[0], known[1], rules))
            if fields.truth(options.get("is_bidirectional"), "is_bidirectional"):
                edges.append((known[1], known[0], rules))
        else:
            fields.report(lane, f"a lane needs two of the {len(nodes)} vertices, counted from 0.")
    if not (edges or fields.problems):
        fields.report(
            levels[name], f"level {quote(name)} has no lanes. Name another level or graph."
        )
    return nodes, edges


def _read_features(fields: Fields) -> _Parts:
    """As in Nav2, an edge's own coordinates mean nothing."""
    keys = fields.mapping(fields.root, "the route graph", required=["features"])
    nodes: dict[int, tuple[float, float]] = {}
    lines: dict[int, int | None] = {}
    edges = []
    for feature in fields.items(keys.get("features"), "features"):
        parts = fields.mapping(feature, "a feature")
        absent = Node(None, feature.line)
        geometry = fields.mapping(parts.get("geometry", absent), "a feature's geometry")
        kind = fields.text(geometry.get("type"), "a geometry's type")
        properties = parts.get("properties", absent)
        if kind in _EDGE_TYPES:
            edges.append(properties)
        elif kind == "Point":
            id = _identify(fields, properties, "a node", "id")
            point = _read_point(fields, geometry.get("coordinates", absent), properties)
            if id in nodes:
                message = f"node {id} is also on line {lines[id]}. Give each node its own id."
                fields.report(properties, message)
            elif id is not None:
                nodes[id], lines[id] = point, properties.line
        elif kind and kind not in _OTHER_TYPES:
            message = f'Nav2 would skip the type {quote(kind)}. Write "Point" or "LineString".'
            fields.report(geometry["type"], message)

    index = {id: position for position, id in enumerate(nodes)}
    joined = []
    for properties in edges:
        start, end = (_identify(fields, properties, "an edge", key) for key in ("startid", "endid"))
        for id, verb in ((start, "starts"), (end, "ends")):
            if id is not None and id not in nodes:
                message = f"an edge {verb} at node {id}, which is not in the graph. Add the node."
                fields.report(properties, message)
        if start in index and end in index:
            joined.append((index[start], index[end], _read_rules(fields, properties)))
    if not fields.problems and not (nodes and edges):
        fields.report(fields.root, "the route graph needs nodes (Point) and edges (LineString).")
    return list(nodes.values()), joined


def _read_rules(fields: Fields, properties: Node) -> EdgeRules:
    """As in Nav2, a limit of 0 is none, and a `cost` counts only if it is not `overridable`.

    `speed_limit` is a percentage, but Nav2's own sample graph has 0.85 for 85%.
    """
    keys = fields.mapping(properties, "an edge's properties")
    node = keys.get("metadata")
    metadata = {} if node is None or _is_blank(node) else fields.mapping(node, "an edge's metadata")
    limit = _amount(fields, metadata, "speed_limit") or 1.0
    if limit > 100:
        message = f'speed_limit is a percentage, not {limit:g}. For m/s, write "abs_speed_limit".'
        fields.report(metadata["speed_limit"], message)
    cost = 0.0
    if fields.truth(keys.get("overridable"), "overridable") is False:
        cost = _amount(fields, keys, "cost")
        if not cost:
            message = 'an edge that is not "overridable" needs a "cost" above 0, as in Nav2.'
            fields.report(properties, message)
    top_speed = _amount(fields, metadata, "abs_speed_limit") or math.inf
    return EdgeRules(limit if limit <= 1 else limit / 100, top_speed, cost)


def _amount(fields: Fields, keys: dict[str, Node], key: str) -> float:
    """A number that is 0 where it is left out."""
    amount = fields.number(keys.get(key), key) or 0.0
    if amount < 0:
        fields.report(keys[key], f"{key} must be 0 or more, not {amount:g}.")
    return amount


def _identify(fields: Fields, properties: Node, what: str, key: str) -> int | None:
    node = properties.value.get(key) if isinstance(properties.value, dict) else None
    if node is None or _is_blank(node):
        fields.report(properties, f'{what} has no "{key}" in its properties. Add it.')
        return None
    id = fields.whole_number(node, f"{what}'s {key}")
    if id is not None and id < 0:
        fields.report(node, f"{what}'s {key} must be 0 or more, not {id}.")
    return id


def _read_point(fields: Fields, coordinates: Node, properties: Node) -> tuple[float, float]:
    node = properties.value.get("frame") if isinstance(properties.value, dict) else None
    if node is not None and (frame := fields.text(node, "frame")) not in (None, "map"):
        fields.report(node, f'a node is in the frame {quote(frame)}. Gavel needs "map".')
    parts = coordinates.value
    if not isinstance(parts, list) or len(parts) not in (2, 3) or any(map(_is_blank, parts[:2])):
        fields.report(coordinates, "a node needs its coordinates as [x, y], in metres.")
        return 0.0, 0.0
    x, y = (fields.number(part, "a node's coordinates") or 0.0 for part in parts[:2])
    if max(abs(x), abs(y)) > limits.METRES:
        fields.report(coordinates, f"a node is past the limit of {limits.METRES:g} m from [0, 0].")
    return x, y


def _is_blank(node: Node) -> bool:
    return node.is_null or node.value == ""
