# How the last permit ended. The executor repeats it until the next one does.

string NONE=none
string SUCCEEDED=succeeded
string FAILED=failed
string CANCELLED=cancelled
string NOT_STARTED=not_started
string UNKNOWN=unknown

string task
int64 attempt
string ending  # One of the constants. UNKNOWN: the server of the action vanished.
float64 start  # ROS time, or NaN.
float64 finish
string reason
