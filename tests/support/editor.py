"""The mission that the editor's tests begin with."""

MISSION = """# The ground floor.
map: map.yaml
robots:
  - {id: tb1, at: dock, home: dock}   # The old one.

places:
  dock: [1, 1, 90 deg]  # By the door.
  lab:  [2, 1]

# Every evening.
tasks:
  - {id: look, at: lab, robot: tb1}
"""
