# What a robot asks for some tasks.

string robot
string[] tasks
float64 total  # Infinite if it declines.
PriceParts parts
bool has_rule  # A user's bid rule made it.
bool is_named  # The robot named it. Otherwise the auctioneer predicted it.
float64 handicap  # Added for too little margin or a stall, or taken off for the holder.
