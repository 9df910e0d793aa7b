"""The nodes of a fleet, and what they share."""
