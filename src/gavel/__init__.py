"""Task allocation and execution for robot fleets."""
