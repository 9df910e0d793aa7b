# Work at one place. Only id and at are required.
# The window is in seconds: from the start in a Mission, from now in a submission, else ROS time.

float64 NO_DEADLINE=-1.0

uint8 REPEATABLE_DEFAULT=0  # Yes without an action, no with one.
uint8 REPEATABLE_YES=1
uint8 REPEATABLE_NO=2

string id
Pose at
float64 duration
float64 earliest_start
float64 latest_finish -1.0  # Infinity or NO_DEADLINE for none.
string[] after  # Tasks that must have succeeded first.
string same_robot_as  # Empty for none. If that task is in "after" too, this is its delivery.
string[] required_capabilities  # The "requires" of a mission file, which is a C++ keyword.
string robot  # The only robot that may do it, or empty.
int64 priority
TaskAction[<=1] action  # Without one, the robot waits for the duration.
uint8 repeatable  # Whether to do it again if its robot vanishes during it.

# Since 0.2
float64 due -1.0  # A deadline that may be missed. Infinity or NO_DEADLINE for none.
float64 submit_at  # When the fleet hears of it. 0 for at once.
float64 every  # Seconds after which it recurs, as ID@1, ID@2 and so on. 0 for never.
float64 until -1.0  # When the last occurrence's window may open. Infinity or NO_DEADLINE for never.
string charger  # Only in the tasks that the auctioneer makes to charge a robot.

# Since 0.3
string notes  # For people. Gavel only keeps and shows them.
int64 load 1  # How much of its robot's capacity a pickup's load takes up.
string[] days  # On which a series recurs: "mon" to "sun". Empty for every day.
string[] except_on  # Dates on which it does not, like "2027-12-24". The "except" of a mission file.
float64 put_off  # Seconds by which a change of the clocks delays a daily series' first opening.
bool confirm  # The robot waits at the place until a person confirms the task.
string starts_with  # The task at whose start this one starts, on another robot. Empty for none.
float64 min_gap  # Seconds from that start, or else from the finish of each task in "after".
float64 max_gap -1.0  # Infinity or NO_DEADLINE for none, which with starts_with means min_gap.
