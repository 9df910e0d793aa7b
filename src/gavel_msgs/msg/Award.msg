# Auctioneer to the winner.

int64 epoch
int64 auction
string robot
int64 revision  # What its schedule becomes.
string[] tasks
int32[] slots
float64 cost
string[] sold  # Tasks that others have won since this robot was last told.
