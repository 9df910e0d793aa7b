# The answer to a request, for one task or robot.

string subject  # Its id.
bool accepted
string text  # What happened, or why not.
