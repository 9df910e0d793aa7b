"""Small maps and route graphs for tests, and shortest paths found without gavel.travel."""

import json

import numpy as np
from PIL import Image
from scipy.ndimage import binary_dilation, distance_transform_edt
from scipy.sparse.csgraph import shortest_path

from gavel.mission.model import Pose

CELL = 0.05


def write_map_yaml(folder, **changes):
    """The YAML of a map. A key given as None is left out."""
    keys = {
        "image": "map.png",
        "resolution": CELL,
        "origin": [0, 0, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    } | changes
    path = folder / "map.yaml"
    path.write_text(
        "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)
    )
    return path


def write_map(folder, walls, unknown=None, **changes):
    """A map from an array of booleans whose row 0 is the bottom."""
    grey = np.where(walls, 0, 254).astype(np.uint8)
    if unknown is not None:
        grey[unknown] = 205
    Image.fromarray(grey[::-1]).save(folder / "map.png")
    return write_map_yaml(folder, **changes)


def write_mask(folder, zones, resolution=CELL, origin=(0, 0)):
    """A keep-out mask 9 m square. Each zone is left, bottom, right and top, in metres."""
    y, x = (np.indices([round(9 / resolution)] * 2) + 0.5) * resolution
    x, y, closed = x + origin[0], y + origin[1], np.zeros(x.shape, dtype=bool)
    for left, bottom, right, top in zones:
        closed |= (left < x) & (x < right) & (bottom < y) & (y < top)
    (folder / "mask").mkdir(exist_ok=True)
    return write_map(folder / "mask", closed, resolution=resolution, origin=[*origin, 0])


def two_rooms(door_cells=0, door_row=20):
    """A floor of 6 m by 4 m, split at x = 3 m by a wall that is one cell thick."""
    walls = np.zeros((80, 120), dtype=bool)
    walls[[0, -1]] = walls[:, [0, 60, -1]] = True
    walls[door_row : door_row + door_cells, 60] = False
    return walls


def cluttered(seed, size=90):
    """Boxes, discs, single cells and thin walls at any angle."""
    random = np.random.default_rng(seed)
    walls = np.zeros((size, size + 17), dtype=bool)
    rows, columns = np.indices(walls.shape)
    for _ in range(3):
        row, column, height, width = *random.integers(0, size, 2), *random.integers(1, 30, 2)
        walls[row : row + height, column : column + width] = True
        row, column = random.integers(0, size, 2)
        walls |= np.hypot(rows - row, columns - column) < random.uniform(0.5, 6)
        ends = random.uniform(0, size, (2, 2))
        walls[tuple(np.linspace(*ends, 400).astype(int).T)] = True
    return walls


def write_graph(folder, nodes, edges):
    """A route graph with one feature to a line, from line 2. `nodes` maps ids to points.

    An edge is two ids, and perhaps its further properties.
    """
    features = [
        {"properties": {"id": id}, "geometry": {"type": "Point", "coordinates": list(point)}}
        for id, point in nodes.items()
    ] + [
        {
            "properties": {"id": 1000 + number, "startid": start, "endid": end, **dict(*more)},
            "geometry": {"type": "LineString", "coordinates": []},
        }
        for number, (start, end, *more) in enumerate(edges)
    ]
    path = folder / "graph.geojson"
    path.write_text('{"features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n")
    return path


def blocked_cells(walls, radius, cell=CELL):
    return distance_transform_edt(~walls) <= radius / cell + 1e-9


def free_poses(blocked, count, seed, cell=CELL, origin=(0, 0)):
    random = np.random.default_rng(seed)
    cells = random.choice(np.argwhere(~blocked), count)[:, ::-1]
    spots = (cells + random.uniform(0.01, 0.99, cells.shape)) * cell + origin
    return [Pose(x, y) for x, y in spots.tolist()]


def length_of(path):
    return np.hypot(*np.diff(path, axis=0).T).sum()


def along(path, metres):
    """Where a robot is after driving so far."""
    driven = np.concatenate([[0], np.hypot(*np.diff(path, axis=0).T).cumsum()])
    return Pose(*(float(np.interp(metres, driven, axis)) for axis in path.T))


def crosses(blocked, start, ends, shrink=0.0):
    """For each of `ends`, whether the line from `start` touches a blocked square. In cells."""
    low = np.argwhere(blocked & binary_dilation(~blocked, np.ones((3, 3))))[:, ::-1] + shrink
    step = (ends - start)[:, None]
    step = np.where(step == 0, 1e-30, step)
    near, far = (low - start) / step, (low + 1 - 2 * shrink - start) / step
    enters, leaves = np.minimum(near, far), np.maximum(near, far)
    enters = np.maximum(enters[..., 0], enters[..., 1]).clip(min=0)
    leaves = np.minimum(leaves[..., 0], leaves[..., 1]).clip(max=1)
    return (enters <= leaves).any(axis=1)


def true_distances(blocked, poses, cell=CELL):
    """The exact shortest paths among blocked squares, by a visibility graph of their corners."""
    spots = [(pose.x / cell, pose.y / cell) for pose in poses]
    for row, column in np.ndindex(blocked.shape[0] - 1, blocked.shape[1] - 1):
        four = blocked[row : row + 2, column : column + 2]
        if four.sum() == 1:
            ((up, right),) = np.argwhere(four)
            spots.append((column + 1 + (0.5 - right) * 1e-4, row + 1 + (0.5 - up) * 1e-4))
    spots = np.array(spots)
    edges = np.zeros((len(spots), len(spots)))
    for index, spot in enumerate(spots):
        later = spots[index + 1 :]
        edges[index, index + 1 :] = np.hypot(*(later - spot).T) * ~crosses(blocked, spot, later)
    return shortest_path(edges, directed=False, indices=range(len(poses)))[:, : len(poses)] * cell
