# Two TurtleBot3 Waffles clear eight hazards from a hall, in four waves that each wait for work
# from the wave before. After the simulations in section 6.5 of Nunes's thesis.
version: 2
map: ../maps/hall.yaml

robots:
  - {id: tb1, at: [2.0, 2.0], home: [2.0, 2.0], speed: 0.26, radius: 0.22}
  - {id: tb2, at: [3.5, 2.0], home: [3.5, 2.0], speed: 0.26, radius: 0.22}

tasks:
  - {id: west_bay, at: [2.0, 7.0], duration: 30, earliest_start: 25, latest_finish: 400}
  - {id: south_aisle, at: [10.5, 2.0], duration: 40, earliest_start: 25, latest_finish: 400}

  - {id: corner_room, at: [6.5, 17.5], duration: 20, earliest_start: 90, latest_finish: 650, after: [west_bay]}
  - {id: loading_door, at: [15.4, 3.0], duration: 30, earliest_start: 90, latest_finish: 650, after: [south_aisle]}

  - {id: north_racks, at: [15.5, 17.8], duration: 40, earliest_start: 200, latest_finish: 900, after: [corner_room, loading_door]}
  - {id: east_store, at: [19.5, 2.5], duration: 20, earliest_start: 200, latest_finish: 900, after: [loading_door]}

  - {id: north_east, at: [24.4, 17.2], duration: 30, earliest_start: 300, latest_finish: 1200, after: [north_racks, east_store]}
  - {id: east_wall, at: [28.0, 10.5], duration: 40, earliest_start: 300, latest_finish: 1200, after: [east_store]}
