# What the built-in bid weighs.

float64 alpha  # The robot's finish, against the travel that a task adds.
bool deadline_aware  # The expected delay and a low pace count.
bool counts_waits  # The waits that a task adds count.
float64 margin  # Seconds that a bid should leave before each deadline.
bool counts_metres  # Travel counts in metres, and not in seconds.
