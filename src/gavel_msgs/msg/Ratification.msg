# Bidder to auctioneer: the answer to a trade.

int64 epoch
int64 trade
string robot
string refusal  # Empty if it could do the new queue.

# Since 0.3
Price before  # Of its whole queue, as it is
Price after  # and as it would be.
Price[] gained  # Of each lot that it would gain
Price[] lost  # or lose.
