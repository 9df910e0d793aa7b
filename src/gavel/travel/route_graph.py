"""Reads the GeoJSON graphs of Nav2's route server, and Open-RMF's navigation graphs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gavel.mission import limits
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.formats import NAV2_GRAPH, RMF_GRAPH, read_document
from gavel.mission.files.text import split_part
from gavel.mission.wording import listing, quote
from gavel.travel.network import Nodes
from gavel.travel.router import Floats

_EDGE_TYPES = ("LineString", "MultiLineString")
_OTHER_TYPES = ("MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection")

_Parts = tuple[list[tuple[float, float]], set[tuple[int, int]]]


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """`nodes` are rows of x and y. `edges` are rows of two indices into them: from and to."""

    nodes: Floats
    edges: Nodes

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
        nodes, pairs = _read_level(fields, fields.root.value["levels"], level)
    else:
        nodes, pairs = _read_features(fields)
    fields.raise_problems()
    edges = sorted((start, end) for start, end in pairs if start != end)
    return RouteGraph(np.array(nodes), np.array(edges, dtype=np.int32).reshape(-1, 2))


def _read_level(fields: Fields, node: Node, name: str | None) -> _Parts:
    """A lane leads one way, unless it says `is_bidirectional`. Most two-way lanes come as two."""
    levels = fields.mapping(node, '"levels"')
    name = next(iter(levels)) if name is None and len(levels) == 1 else name
    if name is None or name not in levels:
        address = quote(f"{Path(fields.file).name}#{next(iter(levels), 'L1')}")
        message = f"a mission is on one level, and this graph has {listing(levels) or 'none'}."
        fields.report(node, f"{message} Name one: {address}.")
        return [], set()
    keys = fields.mapping(levels[name], f"level {quote(name)}", required=["vertices", "lanes"])
    nodes, pairs = [], set()
    for vertex in fields.items(keys.get("vertices"), '"vertices"'):
        nodes.append(_read_point(fields, vertex, Node(None)))
    for lane in fields.items(keys.get("lanes"), '"lanes"'):
        parts = fields.items(lane, "a lane")
        ends = [fields.whole_number(end, "a lane's vertex") for end in parts[:2]]
        options = fields.mapping(parts[2], "a lane's options") if parts[2:] else {}
        if len(known := [end for end in ends if end is not None and 0 <= end < len(nodes)]) == 2:
            pairs.add((known[0], known[1]))
            if fields.truth(options.get("is_bidirectional"), "is_bidirectional"):
                pairs.add((known[1], known[0]))
        else:
            fields.report(lane, f"a lane needs two of the {len(nodes)} vertices, counted from 0.")
    if not (pairs or fields.problems):
        fields.report(
            levels[name], f"level {quote(name)} has no lanes. Name another level or graph."
        )
    return nodes, pairs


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
    pairs = set()
    for properties in edges:
        start, end = (_identify(fields, properties, "an edge", key) for key in ("startid", "endid"))
        for id, verb in ((start, "starts"), (end, "ends")):
            if id is not None and id not in nodes:
                message = f"an edge {verb} at node {id}, which is not in the graph. Add the node."
                fields.report(properties, message)
        if start in index and end in index:
            pairs.add((index[start], index[end]))
    if not fields.problems and not (nodes and edges):
        fields.report(fields.root, "the route graph needs nodes (Point) and edges (LineString).")
    return list(nodes.values()), pairs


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
