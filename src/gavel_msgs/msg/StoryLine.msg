# One event in the story of a task.

float64 stamp  # ROS time.
string kind  # As in Event.
string text
string robot
string code
