"""The mission's map, written so that AMCL sees only the outlines of its walls.

AMCL scores a ray by the distance from its end to an occupied cell. Anywhere inside a solid block
that is 0, so poses that push the scan into the block score best. AMCL counts only cells of 100 as
occupied, whereas a costmap has a threshold. With 99 inside the blocks, one map serves both.
"""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

from gavel.travel.occupancy import WALL, OccupancyMap
from gavel_ros.nav2_maps import INSIDE_WALL


def write_outlined(map: OccupancyMap, file: Path) -> None:
    """A YAML `file` for Nav2's map server, with its image beside it."""
    cells = map.cells.copy()
    cells[cells == INSIDE_WALL] -= 1
    cells[ndimage.binary_erosion(cells == WALL, border_value=True)] = INSIDE_WALL
    image = file.with_suffix(".pgm")
    Image.fromarray(cells[::-1].astype(np.uint8)).save(image)
    keys = {
        "image": image.name,
        "mode": "raw",
        "resolution": float(map.resolution),
        "origin": [*(float(metres) for metres in map.origin), 0.0],
        # Required, though a raw map has no use for them.
        **{"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196},
    }
    file.write_text(yaml.safe_dump(keys))
