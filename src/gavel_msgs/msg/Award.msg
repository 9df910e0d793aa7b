# Auctioneer to a winner, which answers with its own prices. A Decision tells what then took effect.

int64 epoch
int64 auction
string robot
int64 revision  # Its number within the auction.
string[] tasks
int32[] slots  # Index into the entries.
float64 cost  # Of the last lot.
string[] sold  # Empty, except in recordings of earlier releases.

# Since 0.2
Round[] rounds  # The lots that make up `tasks`, in the order of their sale.

# Since 0.3
Entry[] entries  # The queue that the robot would then have.
BidTerms terms
