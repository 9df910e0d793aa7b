# Bidder to executor: the queued tasks of a robot in order, after the one of the permit.

int64 epoch
int64 revision
string robot
Entry[] entries
string[] on_offer  # Taken off it for an auction that is still open.
string[] carrying  # Deliveries whose load is on board.
Permit permit
Pose[] keep_clear  # Spots that other robots need first.

# Since 0.2
bool paused  # The robot is to stop, and to be sent no goal.
bool traffic  # The robot drives only on its Grant.

# Since 0.3
int64[] loads  # The size of each load in `carrying`.
bool alarm  # The robot is to break off its work, and park out of the way.
Closure[] closed  # Its bids count the ways round these.
