tasks:
  - {id: take_meal, at: store, duration: 2, requires: [tray]}
  - {id: bring_meal, at: ward, duration: 2, earliest_start: "08:03:30", after: [take_meal], same_robot_as: take_meal, action: serve}
  - {id: spare, at: lab, earliest_start: "08:30"}
