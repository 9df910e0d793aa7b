# Leave to start a task, once, for one incarnation of an executor.

string task  # Empty permits nothing.
int64 attempt
int64 incarnation
float64 valid_until  # On the steady clock of that executor.
float64 start  # ROS time: the earliest that the task may start,
float64 finish  # and when it should then be done.
