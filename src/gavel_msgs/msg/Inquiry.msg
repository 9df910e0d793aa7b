# Auctioneer to a bidder whose bids it does not predict: its bids, if its queue were these entries.

int64 epoch
int64 auction
string robot
int64 number  # Within the auction.
Entry[] entries
Offer[] offers
BidTerms terms
