"""Finding each task a robot: auctions, and the trades that improve on them."""
