"""`gavel edit`: a mission's places, robots and chargers, set by clicking."""
