# Leave to start a task, once, for one incarnation of an executor.

string task  # Empty permits nothing.
int64 attempt
int64 incarnation
float64 valid_until  # On the steady clock of that executor.
float64 start  # ROS time: the earliest that the task may start,
float64 finish  # and when it should then be done.

# Since 0.3
float64 latest_start -1.0  # ROS time: the latest that its ties allow. Infinity or -1 for none.
