# The version of a ledger, and what holds for the whole fleet.

int64 epoch  # Grows with every new auctioneer.
int64 index  # Grows with every change.
float64 origin  # ROS time of the start of the mission; NaN before it.
bool standing  # The fleet waits for more work when it runs out.
bool finished
string[] voters  # Those who choose the next auctioneer.
