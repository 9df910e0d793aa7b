"""Planned charging: who needs a charger, and who gets which for how long."""
