"""A small building with bare floors, for the pages' tests."""

import numpy as np

from tests.support.floors import write_map

TWO_FLOORS = """version: 2
floors: {ground: {map: map.yaml}, first: {map: map.yaml}}
places:
  dock: [0, 0]
  ward: {x: 2, y: 6, floor: first}  # Upstairs.
zones:
  - {id: hall, area: [[4, 2], [900 cm, 2], [9, 4], [4, 4]]}  # Mopped by hand.
  - {id: vault, floor: first, area: [[8, 5], [9, 5], [9, 6]], closed: true}
doors:
  - {id: gate, between: [[0, 8], [1, 8]]}
lifts:
  - {id: lift, stops: {ground: [6, 8], first: [6, 8]}, per_floor: 2, doors: 1}
robots:
  - {id: tb1, at: dock, speed: 1.0, radius: 0.2}
"""


def write_building(folder, text=TWO_FLOORS):
    """The mission's file, beside a map that reaches from (-5, -3) to (11, 10)."""
    write_map(folder, np.zeros((65, 80), dtype=bool), resolution=0.2, origin=[-5, -3, 0])
    (file := folder / "mission.yaml").write_text(text)
    return file
