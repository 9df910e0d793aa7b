"""Starts tasks that are tied in time, so that they keep their gaps."""
