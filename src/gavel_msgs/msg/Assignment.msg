# Auctioneer to one bidder: all that it has agreed to do.

Schedule schedule
int64 auction  # The open auction, or 0.
