version: 1
map: map.yaml
places:
  dock: [1, 1]
  lab: [3, 4.5, 1.5]
  ward: {x: 8.5, y: 4.5, yaw: -1.5}
robots:
  - {id: tb1, at: dock, speed: 0.5, radius: 0.2, capabilities: [tray, arm], capacity: 2, home: dock}
  - {id: tb2, at: [9, 1, 3], speed: 0.4, capabilities: camera}
tasks: tasks.csv
