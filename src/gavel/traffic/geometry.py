"""Points and polylines on the floor, as rows of x and y in metres."""

import numpy as np

from gavel.travel.router import Floats

STEP = 0.25
"""The most metres between two points of a route."""


def lengths(points: Floats) -> Floats:
    """Of each step."""
    steps: Floats = np.hypot(*np.diff(points, axis=0).T)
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
    pieces = [corners[:1]]
    for start, end, length in zip(corners, corners[1:], lengths(corners), strict=False):
        if length > 1e-6:
            count = int(np.ceil(length / STEP - 1e-6))
            pieces.append(start + (end - start) * (np.arange(1, count + 1) / count)[:, None])
    return np.concatenate(pieces)
