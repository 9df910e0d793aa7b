# The answer to a request, for one task or robot.

string subject  # Its id.
bool accepted
string text  # What happened, or why not.

# Since 0.2
string robot  # For a task that was submitted or amended: the robot that has it, or empty.
float64 finish -1.0  # When it should then be done, in seconds from the start of the mission, or -1.
