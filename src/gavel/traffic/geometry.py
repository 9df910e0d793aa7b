"""Points and polylines on the floor, as rows of x and y in metres."""

import numpy as np

from gavel.travel.grid_geometry import ranges
from gavel.travel.router import Floats

STEP = 0.25
"""The most metres between two points of a route."""

NOTHING = np.empty((0, 2))

_TRACKING = 0.1  # Metres between bodies, beyond the clearance, as robots cut corners.


def apart(radius: float, other_radius: float, clearance: float) -> float:
    """The metres that two robots keep between their centres."""
    return radius + other_radius + clearance + _TRACKING


def lengths(points: Floats) -> Floats:
    """Of each step."""
    moves = points[1:] - points[:-1]
    steps: Floats = np.hypot(moves[:, 0], moves[:, 1])
    return steps


def gaps(one: Floats, other: Floats) -> Floats:
    """A row for each point of `one`, with its distance to each of `other`."""
    matrix: Floats = np.hypot(one[:, :1] - other[:, 0], one[:, 1:] - other[:, 1])
    return matrix


def distances_to_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """Row by row, with numpy's broadcasting."""
    steps, offsets = ends - starts, points - starts
    shares = (offsets * steps).sum(axis=-1) / np.maximum((steps**2).sum(axis=-1), 1e-12)
    misses = offsets - shares.clip(0, 1)[..., None] * steps
    distances: Floats = np.hypot(misses[..., 0], misses[..., 1])
    return distances


def resample(corners: Floats) -> Floats:
    """Points at most a STEP apart along the polyline, with every corner among them."""
    counts = np.ceil(lengths(corners) / STEP - 1e-5).astype(np.intp)
    legs, steps = ranges(np.ones_like(counts), counts)
    starts, shares = corners[legs], (steps / counts[legs])[:, None]
    return np.concatenate([corners[:1], starts + (corners[legs + 1] - starts) * shares])
