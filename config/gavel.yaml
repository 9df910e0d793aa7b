# Gavel's settings, at their defaults. Give every node of a fleet the same file:
#   gavel run MISSION --config gavel.yaml
#   ros2 run gavel_ros robot --ros-args --params-file gavel.yaml ...
# Steady seconds are real ones. Other seconds are ROS time, which a simulator may speed up.
/**:
  ros__parameters:
    # Steady seconds between a robot's signs of life.
    heartbeat: 0.5
    # Steady seconds of silence after which a robot is lost.
    lease: 5.0
    # Steady seconds before an unanswered message is sent again.
    resend: 0.25
    # Steady seconds that an auction waits for one robot.
    bid_timeout: 2.0
    # Steady seconds by which robots that start together get their permits ahead.
    start_notice: 0.5
    # Steady seconds that a mission waits for all its robots before it starts without.
    discovery_timeout: 60.0
    # Steady seconds between two fleet statuses.
    status_period: 1.0
    # Keep standbys up to date, so that one can take over.
    failover: true
    # Steady seconds without an auctioneer after which a standby takes over.
    takeover_after: 4.0
    # Steady seconds without a word from Nav2 after which a goal is sent again.
    navigator_timeout: 10.0
    # full: re-auction early. thesis: once the holder cannot arrive. none. auto: as the method.
    recovery: auto
    # Seconds to keep in hand before each deadline, where that costs no task.
    margin: 15.0
    # Seconds without progress after which a robot is stalled.
    stall_time: 10.0
    # Seconds that a stalled robot may keep tasks that others could still take over.
    grace: 60.0
    # Seconds by which another robot must underbid a task's holder to take the task.
    hysteresis: 20.0
    # Seconds between two re-auctions of a late robot's tasks.
    review_period: 5.0
    # Seconds after which a wait with no deadline fails its task, naming the cause.
    patience: 3600.0
    # The same, for a task that waits for a robot or an operator in a standing fleet.
    standing_patience: 604800.0
    # Seconds beyond its duration after which a task that is not confirmed needs a person.
    confirm_grace: 60.0
    # Seconds of clock skew that are reported, and at which a robot takes the fleet's time.
    clock_tolerance: 2.0
    # Metres that traffic control keeps between two robots' bodies.
    clearance: 0.2
    # With traffic control, idle robots without a home wait where orders have come from.
    spread_idle: true
    # Metres from a task's place that count as there.
    arrival_tolerance: 0.5
    # Failed Nav2 goals before a task is handed back.
    navigation_attempts: 3
    # Charge, 0 to 1, below which a robot takes no work.
    battery_low: 0.2
    # Charge, 0 to 1, from which a robot seeks no charger.
    battery_resume: 0.8
    # Ended tasks that a standing fleet keeps in memory. It reads older ones from disk.
    history: 500
    # Days for which an ended task is kept, and its id taken.
    history_days: 90.0
