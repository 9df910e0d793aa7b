# Three TurtleBot3 Waffles make the evening round of an office: twelve tasks in four waves, each
# waiting for work from the wave before. The windows leave room for two robots to do it all.
version: 2
map: ../maps/office.yaml

places:
  dock_1: [1.0, 2.0]
  dock_2: [2.4, 2.0]
  dock_3: [3.8, 2.0]
  lab: [1.8, 11.2]
  print_room: [8.6, 10.8]
  meeting_room: [14.4, 11.9]
  server_room: [20.0, 10.6]
  workshop: [8.6, 3.8]
  workbench: [10.4, 1.2]
  kitchen: [14.6, 2.2]
  store: [20.6, 4.2]
  shelves: [18.0, 2.0]
  mailboxes: [1.4, 6.5]
  fire_door: [21.0, 6.7]
  lab_sink: [4.8, 11.6]

robots:
  - {id: tb1, at: dock_1, home: dock_1, speed: 0.26, radius: 0.22}
  - {id: tb2, at: dock_2, home: dock_2, speed: 0.26, radius: 0.22}
  - {id: tb3, at: dock_3, home: dock_3, speed: 0.26, radius: 0.22}

tasks:
  - {id: inspect_lab, at: lab, duration: 20, latest_finish: 360}
  - {id: inspect_workshop, at: workshop, duration: 20, latest_finish: 360}
  - {id: check_printer, at: print_room, duration: 20, latest_finish: 360}

  - {id: count_stock, at: store, duration: 20, earliest_start: 90, latest_finish: 560, after: [inspect_workshop]}
  - {id: check_servers, at: server_room, duration: 20, earliest_start: 90, latest_finish: 560, after: [check_printer]}
  - {id: inspect_kitchen, at: kitchen, duration: 20, earliest_start: 90, latest_finish: 560, after: [inspect_lab]}

  - {id: scan_shelves, at: shelves, duration: 20, earliest_start: 200, latest_finish: 720, after: [count_stock]}
  - {id: reset_meeting_room, at: meeting_room, duration: 20, earliest_start: 200, latest_finish: 720, after: [inspect_kitchen]}
  - {id: log_tools, at: workbench, duration: 20, earliest_start: 200, latest_finish: 720, after: [count_stock, check_servers]}

  - {id: check_fire_door, at: fire_door, duration: 20, earliest_start: 340, latest_finish: 900, after: [scan_shelves]}
  - {id: check_lab_taps, at: lab_sink, duration: 20, earliest_start: 340, latest_finish: 900, after: [reset_meeting_room]}
  - {id: file_report, at: mailboxes, duration: 20, earliest_start: 340, latest_finish: 900, after: [check_lab_taps, log_tools]}
