"""Schedules, bids, the auctions, trading and the baselines."""
