# Auctioneer to one bidder: would it do these entries instead? Nothing changes until all agree.

int64 epoch
int64 trade
string robot
Entry[] entries

# Since 0.3
BidTerms terms
