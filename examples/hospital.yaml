# A morning on a ward: two couriers carry medicines, samples and linen, and a slower, wider robot
# cleans a room once it has been inspected. One blood sample is urgent. The tasks have actions,
# which hospital_server.py performs:
#
#   gavel run examples/hospital.yaml --sim --speedup 20 --action-server examples/hospital_server.py
version: 2
map: ../maps/office.yaml

places:
  dock_1: [1.0, 2.0]
  dock_2: [2.4, 2.0]
  dock_3: [3.8, 2.0]
  lab: [1.8, 11.2]
  room_1: [8.6, 10.8]
  room_2: [14.4, 11.9]
  room_3: [20.0, 10.6]
  pharmacy: [8.6, 3.8]
  linen_store: [14.6, 2.2]

robots:
  - {id: courier1, at: dock_1, home: dock_1, speed: 0.5, radius: 0.2, capabilities: [carry, camera], capacity: 2}
  - {id: courier2, at: dock_2, home: dock_2, speed: 0.5, radius: 0.2, capabilities: [carry]}
  - {id: scrubber, at: dock_3, home: dock_3, speed: 0.3, radius: 0.3, capabilities: [clean]}

tasks: hospital-tasks.csv
