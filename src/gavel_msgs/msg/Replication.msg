# Auctioneer to a standby. It is a heartbeat too.

string sender
string to
int64 base  # The index after which these changes came.
Changes changes
int64 base_epoch  # The earlier epoch of that index, or 0 if it is of this one.
int64 page  # From 0. The pages of one set of changes differ only in their tasks.
int64 pages
