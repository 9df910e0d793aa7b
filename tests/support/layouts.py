"""Floors for traffic: drawn as text, or at random with doors, dead ends and shared stations."""

import functools
import random
import tempfile
from pathlib import Path

import numpy as np

from gavel.mission import Pose
from gavel.travel.site import Site
from tests.support.floors import write_graph, write_map

TILE, CELLS = 0.9, 9  # A character is a square too narrow for two robots.


def drawn(text, tile=TILE, cells=CELLS):
    """A site with traffic, in which "#" is wall, and the middle of each tile that has a letter."""
    rows = text.split()[::-1]
    walls = np.array([[sign == "#" for sign in row] for row in rows])
    with tempfile.TemporaryDirectory() as folder:
        pixels = np.kron(walls, np.ones((cells, cells), dtype=bool))
        site = Site(map=write_map(Path(folder), pixels, resolution=tile / cells), traffic=True)
    marks = {
        sign: Pose((x + 0.5) * tile, (y + 0.5) * tile)
        for y, row in enumerate(rows)
        for x, sign in enumerate(row)
        if sign.isalnum()
    }
    return site, marks


def graph_site(nodes, edges):
    with tempfile.TemporaryDirectory() as folder:
        return Site(graph=write_graph(Path(folder), nodes, edges), traffic=True)


@functools.lru_cache(maxsize=64)
def random_floor(seed):
    """A site, five places to start from, and a few stations."""
    dice = random.Random(f"{seed}/floor")
    kind = dice.choice(["map"] * 6 + ["graph", "open"])
    if kind == "open":
        places = [Pose(1.5 * x, 1.5 * y) for x in range(6) for y in range(5)]
        places = dice.sample(places, 10)
        return Site(traffic=True), places[:5], places[5:]
    if kind == "graph":
        nodes = {4 * y + x: (3.0 * x, 3.0 * y) for x in range(4) for y in range(3)}
        pairs = [(n, n + 1) for n in nodes if n % 4 < 3]
        pairs += [(n, n + 4) for n in range(8) if n % 4 == 0 or dice.random() < 0.4]
        places = [Pose(*point) for point in dice.sample(list(nodes.values()), 10)]
        return graph_site(nodes, [*pairs, *(pair[::-1] for pair in pairs)]), places[:5], places[5:]
    left, right, passage = dice.randint(4, 6), dice.randint(3, 5), dice.randint(1, 4)
    depth, width = dice.randint(4, 5), left + passage + right + 2
    tiles = np.full((depth + 6, width), "#")
    tiles[1 : depth + 1, 1 : left + 1] = tiles[1 : depth + 1, -right - 1 : -1] = "."
    for row in dice.sample(range(1, depth + 1, 2), dice.choice([1, 1, 2])):
        tiles[row, left : left + passage + 1] = "."
    rooms = [(y, x) for y, x in np.argwhere(tiles == ".") if not left < x <= left + passage]
    aisles = []
    for column in (1, 3, width - 2):
        for row in range(depth + 1, depth + 1 + dice.randint(0, 4)):
            tiles[row, column] = "."
            aisles.append((row, column))
    starts = dice.sample([(y, x) for y, x in rooms if (x + y) % 2], 5)
    stations = dice.sample(rooms, 3) + dice.sample(aisles, min(len(aisles), 3))
    site, _ = drawn("\n".join("".join(row) for row in tiles[::-1]))
    places = [Pose((x + 0.5) * TILE, (y + 0.5) * TILE) for y, x in (*starts, *stations)]
    return site, places[:5], places[5:]
