version: 1
start: "08:00"
timezone: Europe/Berlin
places:
  store: [0, 0]
  ward: [6, 0]
  lab: [3, 3]
  west: [-1, 3]
  east: [7, 3]
chargers: [west, east]
robots:
  - {id: tb1, at: store, speed: 1, capacity: 3, capabilities: [tray], battery: {lasts: 1h, charges_in: 1 min, level: 21%}}
  - {id: tb2, at: ward, speed: 1, battery: {lasts: 2h, charges_in: 20 min, level: 30%}}
  - {id: tb3, at: [3, -3], speed: 1, capabilities: [arm]}
tasks:
  - {id: dose, at: ward, duration: 2, action: dispense, requires: [tray]}
  - {id: lift, at: lab, duration: 2, requires: [arm], earliest_start: "08:01", latest_finish: "08:01:30"}
  - {id: look, at: lab, duration: 1, robot: tb1, every: 15, until: "08:06", latest_finish: 10 min}
  - {id: take_linen, at: store, duration: 2, requires: [tray], every: 2 min, until: "08:04", latest_finish: 10 min}
  - {id: bring_linen, at: ward, duration: 2, earliest_start: "08:01", every: 2 min, until: "08:05", latest_finish: 10 min,
     after: [take_linen], same_robot_as: take_linen}
  - {id: sweep, at: ward, duration: 2, submit_at: "08:04", due: "08:10"}
