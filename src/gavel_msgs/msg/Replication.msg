# Auctioneer to a standby. It is a heartbeat too.

string sender
string to
int64 base  # The index after which these changes came.
Changes changes
