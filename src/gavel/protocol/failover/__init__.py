"""Who is the auctioneer: elections, and the standbys' copies of the ledger."""
