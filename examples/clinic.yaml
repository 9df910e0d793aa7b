# A day in a clinic on two floors. The orders are in a workbook, and two robots share one lift.
# The east hall is mopped at ten, the nursery is slow, and only a clean robot enters the theatre.
version: 2
start: "08:00"
timezone: Europe/Berlin

floors:
  ground: {map: ../maps/clinic-ground.yaml}
  first: {map: ../maps/clinic-first.yaml}

places:
  home_1: [1.5, 1.5]
  home_2: [5.5, 1.5]
  kitchen: [6.0, 10.0]
  reception: [10.4, 8.4]
  store: [18.0, 10.0]
  pharmacy: [15.7, 2.0]
  lab: [21.3, 2.0]
  ward_a: {x: 4.5, y: 2.0, floor: first}
  ward_b: {x: 6.1, y: 9.5, floor: first}
  nursery: {x: 15.7, y: 2.0, floor: first}
  theatre: {x: 21.3, y: 2.0, floor: first}

zones:
  - id: east_hall
    area: [[13.5, 5], [17, 5], [17, 7.4], [13.5, 7.4]]
    closed: [{from: "10:00", until: "10:30", every: 1d}]
  - {id: nursery, floor: first, area: [[13, 0], [18.4, 0], [18.4, 4.8], [13, 4.8]], speed: 0.2}
  - {id: theatre, floor: first, area: [[18.6, 0], [24, 0], [24, 4.8], [18.6, 4.8]], capacity: 1, requires: [clean]}
  - {id: back_corridor, floor: first, area: [[3, 11.6], [21, 11.6], [21, 14], [3, 14]], direction: 0 deg}

doors:
  - {id: lab_door, between: [[20.6, 4.9], [22, 4.9]], opens_in: 4}
  - {id: theatre_door, floor: first, between: [[20.6, 4.9], [22, 4.9]], opens_in: 4}

lifts:
  - {id: lift_a, stops: {ground: [10, 0.9], first: [10, 0.9]}, per_floor: 10, doors: 5}

robots:
  - {id: porter_1, at: home_1, home: home_1, speed: 0.6, radius: 0.25, capabilities: [clean]}
  - {id: porter_2, at: home_2, home: home_2, speed: 0.6, radius: 0.25}

tasks: clinic-orders.xlsx
