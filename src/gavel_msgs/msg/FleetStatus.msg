# The whole fleet. A standing one lists its open tasks and the latest ended ones.

uint16 FORMAT_VERSION=1

uint16 version  # The FORMAT_VERSION of the sender.
float64 stamp  # ROS time.
string auctioneer  # "auctioneer" for the base station, or the robot that has taken over.
LedgerHeader header
bool settled  # No auction or trade is under way.
TaskStatus[] tasks
RobotStatus[] robots
int64 dropped  # Malformed and outdated messages.

# Since 0.3
Tally unlisted  # The ended tasks that are not among those above.
Place[] places  # Those that operators have added to the mission's.
Closure[] closures  # Those in force, and each timetable's next.
DeviceStatus[] devices
