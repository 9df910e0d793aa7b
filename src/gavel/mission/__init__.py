"""Tasks, robots and constraints, and the files that describe them."""
