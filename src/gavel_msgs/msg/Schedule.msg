# Bidder to executor: the tasks of a robot, in order.

int64 epoch
int64 revision
string robot
Entry[] entries
string[] on_offer  # Taken off it for an auction that is still open.
Permit permit
Pose[] keep_clear  # Spots that other robots need first.
