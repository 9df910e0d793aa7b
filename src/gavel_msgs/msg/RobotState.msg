# Bidder to auctioneer: the heartbeat.

Robot robot
int64 incarnation  # Grows each time that the bidder starts.
int64 sequence
float64 stamp  # ROS time on the robot, which shows clock skew.
int64 epoch
int64 revision
string[] order  # Its tasks, from which a new auctioneer learns the schedule.
Progress progress

# Since 0.3
float64 drift  # Seconds by which its machine's clock is ahead of that stamp, after a jump.
string[] refused  # Tasks that it was assigned and has left out,
string refusal  # and why.
