# A morning in the office, by the clock. Two Waffles take orders as they come in, carry the post and
# make their rounds. Their batteries are small, so that they have to charge within these 36 minutes.
version: 2
map: ../maps/office.yaml
start: "08:00"
timezone: Europe/Berlin

places:
  home_1: [2.4, 2.0]
  home_2: [3.8, 2.0]
  west_charger: [1.0, 2.0]
  east_charger: [18.0, 2.0]
  lab: [1.8, 11.2]
  print_room: [8.6, 10.8]
  meeting_room: [14.4, 11.9]
  server_room: [20.0, 10.6]
  workshop: [8.6, 3.8]
  kitchen: [14.6, 2.2]
  store: [20.6, 4.2]
  mailboxes: [1.4, 6.5]
  fire_door: [21.0, 6.7]

chargers: [west_charger, east_charger]

robots:
  - {id: tb1, at: home_1, home: home_1, speed: 0.26, radius: 0.22, battery: {lasts: 45 min, charges_in: 10 min}}
  - {id: tb2, at: home_2, home: home_2, speed: 0.26, radius: 0.22, battery: {lasts: 45 min, charges_in: 10 min, level: 50%}}

tasks:
  # The post goes out at 08:00, 08:15 and 08:30. Its two tasks pair up by number.
  - {id: take_post, at: mailboxes, duration: 15, earliest_start: "08:00", every: 15 min, until: "08:30"}
  - {id: bring_post, at: print_room, duration: 15, earliest_start: "08:00", due: "08:08", every: 15 min, until: "08:30",
     after: [take_post], same_robot_as: take_post}
  - {id: check_servers, at: server_room, duration: 20, earliest_start: "08:05", every: 20 min, until: "08:30", priority: low}

  # Known from the start. `due` may be missed, and `latest_start` may not.
  - {id: open_fire_door, at: fire_door, duration: 20, latest_start: "08:06"}
  - {id: set_meeting_room, at: meeting_room, duration: 60, earliest_start: "08:10", due: "08:15"}

  # Orders, of which the fleet hears only when they are submitted.
  - {id: take_coffee, at: kitchen, duration: 15, submit_at: "08:12"}
  - {id: bring_coffee, at: meeting_room, duration: 15, submit_at: "08:12", due: "08:20",
     after: [take_coffee], same_robot_as: take_coffee}
  - {id: check_leak, at: lab, duration: 30, submit_at: "08:21", priority: urgent}
  - {id: take_parts, at: store, duration: 20, submit_at: "08:27"}
  - {id: bring_parts, at: workshop, duration: 20, submit_at: "08:27", due: "08:38",
     after: [take_parts], same_robot_as: take_parts}
  - {id: clear_meeting_room, at: meeting_room, duration: 45, earliest_start: "08:35", after: [set_meeting_room]}
