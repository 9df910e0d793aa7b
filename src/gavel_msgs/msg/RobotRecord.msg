# What the auctioneer remembers of a robot.

string ACTIVE=active
string DRAINED=drained
string REMOVED=removed
string PAUSED=paused

string robot
string mode  # One of the constants.
float64 distance  # Metres driven to tasks, up to this odometer reading of this incarnation.
int64 incarnation
float64 odometer

# Since 0.2
Pose[] floor  # With traffic control: all the points that it can be on, whatever is lost.
float64 radius
float64 driving  # Seconds spent on the way to tasks.
float64 lowest_level 1.0  # Of its battery, from 0 to 1.

# Since 0.3
string resumes_as "active"  # The mode that a paused robot gets back.
Robot[<=1] description  # As it last described itself, or else as the mission does.
bool added  # By an operator, to the running fleet.
string lift  # The one that it has to itself, or empty.
string lift_to  # The floor to which it rides.
string ride  # Empty, "boarding", "aboard", "arriving" or "leaving".
