"""Which robots are there, before a mission and during it."""
