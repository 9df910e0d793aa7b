"""What a robot bids. Its bidder works this out, and the auctioneer predicts the next bid by it."""
