# In the clinic, the lab's door sticks, and the lift goes into fire mode during lunch.
version: 2
faults:
  - {time: "08:40", kind: stuck_door, door: lab_door, for: 8 min}
  - {time: "11:47", kind: lift_fire, lift: lift_a, for: 10 min}
