# One accepted task. Times are ROS time, and NaN until they are known.

string OPEN=open
string RUNNING=running
string IN_DOUBT=in_doubt
string SUCCEEDED=succeeded
string FAILED=failed
string CANCELLED=cancelled

Task task
int64 number  # Its place in the order of arrival.
float64 accepted_at
string state  # One of the constants. IN_DOUBT: its robot vanished during it.
string robot  # With attempt and incarnation: of the last permit to start it.
int64 attempt
int64 incarnation
float64 start
float64 finish
string reason
bool cancel_requested
int64 reauctions  # Its moves from one robot to another.

# Since 0.2
string load_on  # For a delivery that failed or was cancelled: the robot that has its load.
int64 occurrences  # For a task that recurs: how many have been made.

# Since 0.3
float64 ended_at  # When it succeeded, failed or was cancelled.
string code  # Of the reason, for programs. The manual lists the codes.
bool amended
float64 awaits_since  # When its robot began to wait for a person to confirm it.
int64 end_number  # Its place among the ends of the tasks, from 1. 0 for a charge or a series.
