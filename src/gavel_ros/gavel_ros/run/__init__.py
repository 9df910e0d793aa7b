"""`gavel run`: starts a fleet's processes, and sees the run to its end."""
