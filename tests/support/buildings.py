"""Buildings for tests: drawn as text, or at random."""

import functools
import math
import random
import tempfile
from pathlib import Path

import numpy as np

from gavel.mission import Closing, Door, Floor, Lift, Pose, Zone
from gavel.travel.site import Site
from tests.support.floors import write_graph, write_map

SPACING = 10_000  # Metres between two floors' origins.
CELLS = 10  # To a tile, which is a metre square.


def box(left, bottom, right, top, storey=0):
    corners = (left, bottom), (right, bottom), (right, top), (left, top)
    return tuple(at(x, y, storey) for x, y in corners)


def at(x, y, storey=0):
    return Pose(x + storey * SPACING, y)


def write_floor(folder, text):
    """A map in which each "#" is a square metre of wall."""
    walls = np.array([[sign == "#" for sign in row] for row in text.split()[::-1]])
    folder.mkdir()
    return write_map(folder, np.kron(walls, np.ones((CELLS, CELLS), bool)), resolution=1 / CELLS)


def building(*floors, **parts):
    """A site with floors "f0", "f1" and so on: each a drawing, or a graph's nodes and edges."""
    with tempfile.TemporaryDirectory() as folder:
        made = []
        for number, floor in enumerate(floors):
            name, own = f"f{number}", Path(folder, str(number))
            if isinstance(floor, str):
                made.append(Floor(name, map=write_floor(own, floor)))
            else:
                own.mkdir()
                made.append(Floor(name, graph=write_graph(own, *floor)))
        return Site(floors=made, traffic=True, **parts)


# Two rooms with two passages between them, and two lifts.
ROOMS = """
##############
#.#########.##
#.....##.....#
#............#
#.....##.....#
#.....##.....#
#............#
#.....##.....#
##############
"""
PASSAGES = 2.5, 5.5  # Their y. They run from x = 6 to 8.
LIFTS = (1.5, 7.5), (11.5, 7.5)
SPOTS = [(x, y) for x in (1.5, 3.5, 10.0, 12.0) for y in (1.6, 3.0, 4.4)]

_NODES = [*LIFTS, *((x, y) for x in (1.5, 4.0, 9.5, 11.5) for y in (-0.5, *PASSAGES))]
_PAIRS = [(0, 4), (1, 13), *((n, n + 1) for n in range(2, 14) if n % 3 != 1)]
_PAIRS += [(n, n + 3) for n in range(2, 11) if n != 5]
GRAPH = dict(enumerate(_NODES)), [*_PAIRS, *(pair[::-1] for pair in _PAIRS)]
GRAPH_SPOTS = [(x, y) for x in (1.5, 4.0, 9.5, 11.5) for y in (-0.5, 2.5)]


@functools.lru_cache(maxsize=8)
def random_building(seed):
    """A site in which every spot can be reached from every other at times, and those spots."""
    dice = random.Random(f"{seed}/building")
    is_graph = [dice.random() < 0.15 for _ in range(dice.choice([1, 2, 2, 2, 3]))]
    storeys, zones, doors, spots = range(len(is_graph)), [], [], []
    for storey in storeys:
        own = GRAPH_SPOTS if is_graph[storey] else SPOTS
        spots += [at(*spot, storey) for spot in own]
        is_restricted = False  # Then the other passage is two-way, and for all.
        for y in dice.sample(PASSAGES, 2):
            name, rules = f"z{len(zones)}", {}
            rules |= {"speed": 0.3} if dice.random() < 0.25 else {}
            rules |= {"capacity": dice.choice([1, 1, 2])} if dice.random() < 0.3 else {}
            rules |= {"closed": _timetable(dice)} if dice.random() < 0.35 else {}
            if not is_restricted and (is_restricted := dice.random() < 0.4):
                one_way = {"direction": dice.choice([0, math.pi])}
                rules |= dice.choice([one_way, one_way, {"requires": ("clean",)}])
            zones += [Zone(name, box(6, y - 0.5, 8, y + 0.5, storey), **rules)] * bool(rules)
            if dice.random() < 0.35:
                x = dice.choice([6.1, 7.0])
                posts = at(x, y - 0.5, storey), at(x, y + 0.5, storey)
                doors.append(Door(f"d{len(doors)}", posts, dice.choice([1, 4])))
        if dice.random() < 0.35:  # A corner of a room, with places in it.
            rules = dice.choice([{"closed": _timetable(dice)}, {"speed": 0.3}, {"capacity": 1}])
            zones.append(Zone(f"z{len(zones)}", box(11, -1, 13, 2.2, storey), **rules))
    lifts = [
        Lift(f"l{n}", tuple(at(*stop, storey) for storey in storeys), dice.choice([2, 6]), 2)
        for n, stop in enumerate(dice.sample(LIFTS, dice.choice([1, 2]) * (len(storeys) > 1)))
    ]
    floors = (GRAPH if each else ROOMS for each in is_graph)
    return building(*floors, zones=zones, doors=doors, lifts=lifts), spots


def random_area(dice, storeys):
    """A passage, or a corner with places in it."""
    edges = [(6, y - 0.5, 8, y + 0.5) for y in PASSAGES] + [(11, -1, 13, 2.2), (1, -1, 2.5, 2.2)]
    return box(*dice.choice(edges), dice.randrange(storeys))


def _timetable(dice):
    since = dice.uniform(0, 80)
    return (Closing(since, since + dice.choice([5, 30, 70]), dice.choice([0, 0, 240])),)
