"""The two roles on every robot: its bidder and its executor."""
