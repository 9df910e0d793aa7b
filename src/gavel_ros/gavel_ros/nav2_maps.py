"""How a floor's map is named to Nav2, and how Nav2's map is compared with a floor's."""

import numpy as np

from gavel.mission.building import Floor
from gavel.travel.occupancy import WALL, OccupancyMap

LOAD_MAP = "map_server/load_map"
CLEAR_COSTMAPS = tuple(
    f"{each}_costmap/clear_entirely_{each}_costmap" for each in ("global", "local")
)
FLOOR_TOPIC = "gavel/floor"
"""Names the floor whose map a robot's Nav2 has."""

INSIDE_WALL = WALL - 1
"""What the launch files give Nav2 for the insides of thick walls."""

_DIFFERING_WALLS = 0.01  # Nav2's versions round a few grey pixels differently.


def map_url(floor: Floor) -> str:
    """A floor that has no map goes by its name, which only a simulated robot knows."""
    return str(floor.map.absolute()) if floor.map else floor.name


def difference(map: OccupancyMap, expected: OccupancyMap) -> str:
    """How Nav2's map differs from the mission's, in words. Empty if it is the same."""
    if map.cells.shape != expected.cells.shape or not np.allclose(
        map.bounds, expected.bounds, rtol=0, atol=expected.resolution / 2
    ):
        return f"it has {_extent(map)}, and the mission's {_extent(expected)}"
    walls = expected.cells >= INSIDE_WALL
    differing = int(np.count_nonzero((map.cells >= INSIDE_WALL) != walls))
    if differing > _DIFFERING_WALLS * np.count_nonzero(walls):
        return f"its walls differ from the mission's in {differing:,} cells"
    return ""


def _extent(map: OccupancyMap) -> str:
    (height, width), (x, y) = map.cells.shape, map.origin
    return f"{width} by {height} cells of {map.resolution:g} m from ({x:g}, {y:g})"
