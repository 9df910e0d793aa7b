# Auctioneer to a robot whose clock may be wrong: the fleet's time, in answer to a heartbeat.

int64 epoch
string robot
float64 heard  # The robot's steady time in that heartbeat.
float64 stamp  # The fleet's time when the heartbeat came.
float64 drift  # Seconds by which the auctioneer's machine was ahead of that.
