# Two TurtleBot3 Waffles clear sixteen hazards from a hall, in four waves that each wait for work
# from the wave before. After the simulations in section 6.5 of Nunes's thesis.
version: 2
map: ../maps/hall.yaml

robots:
  - {id: tb1, at: [2.0, 2.0], home: [2.0, 2.0], speed: 0.26, radius: 0.22}
  - {id: tb2, at: [3.5, 2.0], home: [3.5, 2.0], speed: 0.26, radius: 0.22}

tasks:
  - {id: west_bay, at: [2.0, 7.0], duration: 30, earliest_start: 25, latest_finish: 550}
  - {id: south_aisle, at: [10.5, 2.0], duration: 40, earliest_start: 25, latest_finish: 550}
  - {id: west_aisle, at: [6.0, 12.0], duration: 20, earliest_start: 25, latest_finish: 550}
  - {id: loading_door, at: [15.4, 3.0], duration: 30, earliest_start: 25, latest_finish: 550}

  - {id: west_racks, at: [2.4, 16.8], duration: 40, earliest_start: 120, latest_finish: 900, after: [west_bay]}
  - {id: corner_room, at: [6.5, 17.5], duration: 20, earliest_start: 120, latest_finish: 900, after: [west_aisle, south_aisle]}
  - {id: crossing, at: [10.4, 11.0], duration: 30, earliest_start: 120, latest_finish: 900, after: [west_aisle]}
  - {id: island, at: [15.0, 10.0], duration: 40, earliest_start: 120, latest_finish: 900, after: [loading_door]}

  - {id: north_racks, at: [15.5, 17.8], duration: 20, earliest_start: 260, latest_finish: 1300, after: [corner_room]}
  - {id: partition, at: [20.4, 14.4], duration: 30, earliest_start: 260, latest_finish: 1300, after: [crossing, island]}
  - {id: east_store, at: [19.5, 2.5], duration: 40, earliest_start: 260, latest_finish: 1300, after: [island]}
  - {id: south_racks, at: [24.4, 2.0], duration: 20, earliest_start: 260, latest_finish: 1300, after: [west_racks]}

  - {id: north_east, at: [24.4, 17.2], duration: 30, earliest_start: 400, latest_finish: 1600, after: [north_racks]}
  - {id: east_aisle, at: [24.0, 12.0], duration: 40, earliest_start: 400, latest_finish: 1600, after: [partition, east_store]}
  - {id: east_wall, at: [28.0, 10.5], duration: 20, earliest_start: 400, latest_finish: 1600, after: [partition]}
  - {id: south_east, at: [28.4, 2.4], duration: 30, earliest_start: 400, latest_finish: 1600, after: [south_racks]}
