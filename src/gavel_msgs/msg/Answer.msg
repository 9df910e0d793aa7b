# The answer to a request, for one task or robot.

string subject  # Its id.
bool accepted
string text  # What happened, or why not.

# Since 0.2
string robot  # For a task that was submitted or amended: the robot that has it, or empty.
float64 finish -1.0  # When it should then be done, in seconds from the start of the mission, or -1.

# Since 0.3
string UNKNOWN=unknown
string ENDED=ended
string KEY_REUSED=key_reused
string ALREADY_ACCEPTED=already_accepted
string CONFIRMED=confirmed
string UNCONFIRMED=unconfirmed
string code  # Empty, or one of the constants. The last two tell whether a robot said that it stops.
