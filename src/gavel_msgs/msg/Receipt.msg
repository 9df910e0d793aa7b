# Standby to auctioneer: how much of the ledger of an epoch it has stored.

string sender
string to
int64 epoch
int64 index  # 0 for none.
