"""What operators ask of a running fleet, and its answers."""
