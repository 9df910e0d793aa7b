"""Traffic control as part of the auctioneer: from heartbeats and queues to grants."""
