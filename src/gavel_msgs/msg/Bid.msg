# Bidder to auctioneer. The four arrays have an element for each task that fits.
# The bid that follows an award accepts it, unless it has a refusal.

int64 epoch
int64 auction
string robot
int64 revision  # Of the schedule that was priced.
string[] tasks
float64[] costs  # Of the whole lot. The lowest wins.
float64[] slacks  # Seconds to spare.
int32[] slots  # Index into the schedule, with the earlier tasks of the lot inserted.
string refusal

# Since 0.2
bool predictable  # Priced as Gavel's own bidder does, so one award may hold many rounds.
