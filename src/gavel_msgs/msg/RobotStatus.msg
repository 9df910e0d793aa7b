# A robot, as the auctioneer sees it now.

RobotRecord record
bool present
Pose pose
string phase  # One of the constants of Progress.
string[] order  # Its tasks.
float64 delay  # Seconds.
float64 clock_skew  # Seconds.
string trouble  # Why it is not working normally, or empty.

# Since 0.2
string waiting_for  # The robot or the closed way that keeps it from driving on, or empty.
float64 level -1.0  # Of its battery, from 0 to 1, or -1 if that is not known.

# Since 0.3
string code  # Of its trouble.
