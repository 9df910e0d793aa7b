"""Robots with bodies on a shared floor: trips in space and time, and the order of passing."""
