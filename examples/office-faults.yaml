# tb1 is boxed in soon after it leaves its dock, for good. The other two take over its tasks.
version: 2
faults:
  - {time: 10, kind: block, robot: tb1, for: 3000}
