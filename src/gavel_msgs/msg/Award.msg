# Auctioneer to the winner.

int64 epoch
int64 auction
string robot
int64 revision  # What its schedule becomes.
string[] tasks
int32[] slots
float64 cost  # Of the last lot.
string[] sold  # Tasks that others have won since this robot was last told.

# Since 0.2
Round[] rounds  # The lots that make up `tasks`, in the order of their sale.
