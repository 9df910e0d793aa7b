version: 1
noise: 0.1
faults:
  - {time: 1, kind: block, robot: tb1, for: 4}
  - {time: 2, kind: slow, robot: tb2, factor: 0.5, for: 5s}
  - {time: 20, kind: freeze, robot: tb1, for: 1}
  - {time: 25, kind: disconnect, robot: tb1, for: 2}
  - {time: 30, kind: restart, robot: tb1, for: 3}
  - {time: 40, kind: partition, side: [tb1, auctioneer], for: 2}
  - {time: 45, kind: lose_messages, share: 0.2, for: 5}
  - {time: 50, kind: delay_messages, seconds: 0.3, share: 0.1, for: 5}
  - {time: 55, kind: battery, robot: tb1, share: 0.5, for: 10}
  - {time: 1 min, kind: kill_auctioneer, for: 10}
  - {time: 0, kind: fail_task, task: "007"}
  - {time: "1:00:00", kind: die, robot: tb2}
