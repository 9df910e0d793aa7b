"""The auctioneer's node, with its topics, services, search process and journal."""
