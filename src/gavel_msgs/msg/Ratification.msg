# Bidder to auctioneer: the answer to a trade.

int64 epoch
int64 trade
string robot
string refusal  # Empty means yes.
