"""Watching and commanding a running fleet: `status`, `submit`, `doctor` and the like."""
