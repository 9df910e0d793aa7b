# Auctioneer to bidders: tasks for sale.

int64 epoch  # Names the auctioneer in office. Messages of an earlier epoch are dropped.
int64 auction
string reason
Offer[] offers
string[] robots  # Those invited to bid,
int64[] revisions  # each once its schedule has this revision.
float64 alpha  # Weighs makespan against added travel.
bool deadline_aware  # Bids also count the expected delay and any lack of margin.

# Since 0.2
bool counts_waits  # Bids are the waits that a task adds, in place of alpha's mix.

# Since 0.3
float64 margin  # Seconds that a bid should leave before each deadline.
bool counts_metres  # Travel counts in metres, and not in seconds.
