"""The auctioneer: it sells tasks, permits them, and recovers from delays and losses."""
