"""The floor and the clock, as the scripts in templates/shared take them."""

import base64
import io
import math
from datetime import timedelta
from typing import Any

import numpy as np
from PIL import Image

from gavel.mission.wall_clock import WallClock
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.route_graph import RouteGraph

_LARGEST_IMAGE = 2400  # Pixels on the longer side.
_KEEPOUT_COLOUR = (221, 204, 240)


def rounded(value: Any) -> Any:
    """Hundredths are plenty to draw with, and JSON has no infinity."""
    if isinstance(value, float):
        return round(value, 2) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    return list(map(rounded, value)) if isinstance(value, list | tuple) else value


def clock_json(clock: WallClock | None) -> dict[str, Any] | None:
    """`offset` serves where the browser does not know the zone by that name."""
    if clock is None:
        return None
    offset = (clock.at(0).utcoffset() or timedelta()).total_seconds()
    return {"start": clock.start, "timezone": clock.timezone, "offset": offset}


def floor_json(
    map: OccupancyMap | None, keepout: KeepoutMask | None, graph: RouteGraph | None
) -> dict[str, Any]:
    return {
        "map": None if map is None else _image(map, keepout),
        "edges": [] if graph is None else graph.nodes[graph.edges].reshape(-1, 4).round(2).tolist(),
    }


def _image(floor: OccupancyMap, keepout: KeepoutMask | None) -> dict[str, Any]:
    """Free cells are clear, so that what lies under the picture shows through."""
    shades = np.where(floor.cells < 0, np.uint8(1), (floor.cells >= 50) * np.uint8(3))
    if keepout is not None:
        shades[keepout.zones & (shades < 3)] = 2
    factor = math.ceil(max(shades.shape) / _LARGEST_IMAGE)
    for axis in (0, 1) if factor > 1 else ():  # The maximum keeps thin walls.
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], factor), axis=axis)
    image = Image.frombytes("P", shades.shape[::-1], shades[::-1].astype(np.uint8).tobytes())
    image.putpalette([255, 255, 255, 226, 230, 236, *_KEEPOUT_COLOUR, 71, 85, 105])
    stream = io.BytesIO()
    image.save(stream, "PNG", transparency=0)
    encoded = base64.b64encode(stream.getvalue()).decode()
    return {
        "bounds": floor.bounds,
        "image": f"data:image/png;base64,{encoded}",
        "keepout": None if keepout is None else f"rgb{_KEEPOUT_COLOUR}",
    }
