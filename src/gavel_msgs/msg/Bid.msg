# Bidder to auctioneer. The arrays have an element for each task that the robot would take.

int64 epoch
int64 auction
string robot
int64 revision  # Of the robot's schedule.
string[] tasks
float64[] costs  # Of the whole lot. The lowest wins.
float64[] slacks  # Seconds to spare.
int32[] slots  # Index into the schedule, with the earlier tasks of the lot inserted.
string refusal  # Why it prices an award only in part, or what went wrong with its bid rule.

# Since 0.2
bool predictable  # Priced by the built-in bid, and not by a user's rule.

# Since 0.3
int64 answers  # The number of the inquiry or the award, or 0 for the announcement.
PriceParts[] parts  # Of each cost.
