"""A robot's nodes, and their lines to Nav2 and the sensors."""
