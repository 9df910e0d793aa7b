# Standby to auctioneer: how much of the ledger of an epoch it has stored.

string sender
string to
int64 epoch
int64 index  # 0 for none.
int64 next_index
int64 pages  # How many it holds of the changes that lead up to next_index.
