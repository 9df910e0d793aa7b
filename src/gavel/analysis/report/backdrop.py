"""The floor and the clock, as the scripts in templates/shared take them."""

import base64
import io
import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from PIL import Image

from gavel.mission.building import FLOOR_SPACING, Building, Polygon
from gavel.mission.wall_clock import WallClock
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap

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


def site_json(plans: Sequence[FloorPlan], building: Building) -> dict[str, Any]:
    """The floors with their zones, doors and lifts, all as they lie in the building's plane."""
    floors = [
        {"name": name, "map": plan.map and _image(plan.map, plan.keepout), "edges": _edges(plan)}
        for name, plan in zip(building.floors or [""], plans, strict=False)
    ]
    return {"floors": floors, "spacing": FLOOR_SPACING, **parts_json(building)}


def parts_json(building: Building) -> dict[str, Any]:
    """Each part's `points` are a zone's corners, a door's posts or a lift's stops."""

    def part(name: str, points: Polygon, **more: object) -> dict[str, Any]:
        return {"name": name, "points": [at[:2] for at in points], **more}

    zones = [
        part(
            zone.id,
            zone.area,
            closed="for good" if zone.is_closed_for_good else "at times" if zone.closed else None,
            speed=rounded(zone.speed),
            direction=zone.direction,
            capacity=zone.capacity,
            requires=zone.requires,
        )
        for zone in building.zones
    ]
    return {
        "zones": zones,
        "doors": [part(door.id, door.between) for door in building.doors],
        "lifts": [part(lift.id, lift.stops) for lift in building.lifts],
    }


def _edges(plan: FloorPlan) -> Any:
    graph = plan.graph
    return [] if graph is None else graph.nodes[graph.edges].reshape(-1, 4).round(2).tolist()


def _image(floor: OccupancyMap, keepout: KeepoutMask | None) -> dict[str, Any]:
    """Free cells are clear, so that what lies under the picture shows through."""
    shades = np.where(floor.cells < 0, np.uint8(1), (floor.cells >= 50) * np.uint8(3))
    if keepout is not None:
        shades[keepout.zones & (shades < 3)] = 2
    factor = math.ceil(max(shades.shape) / _LARGEST_IMAGE)
    for axis in (0, 1) if factor > 1 else ():  # The maximum keeps thin walls.
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], factor), axis=axis)
    image = Image.frombytes("P", shades.shape[::-1], shades[::-1].astype(np.uint8).tobytes())
    image.putpalette([255, 255, 255, 226, 230, 236, *_KEEPOUT_COLOUR, 136, 148, 166])
    stream = io.BytesIO()
    image.save(stream, "PNG", transparency=0)
    encoded = base64.b64encode(stream.getvalue()).decode()
    return {
        "bounds": floor.bounds,
        "image": f"data:image/png;base64,{encoded}",
        "keepout": None if keepout is None else f"rgb{_KEEPOUT_COLOUR}",
    }
