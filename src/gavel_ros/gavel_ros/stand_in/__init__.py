"""Simulated robots that stand in for Nav2 and a base."""
