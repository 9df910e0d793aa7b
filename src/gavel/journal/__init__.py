"""A fleet's journal on disk: its ledger, its history, and the mission that it was written for."""
