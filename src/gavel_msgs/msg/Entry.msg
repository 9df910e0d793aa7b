# A task in a schedule, with the bounds that the rest of the fleet puts on its start, in ROS time.

Task task
float64 earliest_start
float64 latest_start
string[] waiting_for  # Predecessors not yet reported done.

# Since 0.2
float64 ready  # From when its wait counts.
float64 weight 1.0  # Of its wait and its lateness, by its priority.
bool is_pickup  # Its delivery's wait counts, and not its own.
