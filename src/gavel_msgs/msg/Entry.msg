# A task in a schedule, with the bounds that the rest of the fleet puts on its start, in ROS time.

Task task
float64 earliest_start
float64 latest_start
string[] waiting_for  # Predecessors not yet reported done.
