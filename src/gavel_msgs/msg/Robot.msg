# A robot, as the planner sees it.

string id  # Also its namespace.
Pose at  # Where plans and simulations have it set out.
float64 speed  # Metres a second.
float64 radius  # Metres.
string[] capabilities
int64 capacity  # Loads that it carries at once.
Pose[<=1] home  # Where it goes when idle.
float64 overhead  # Seconds that every trip takes beyond distance over speed.
float64 spread  # Sigma of the log-normal that scales the time of a trip.

# Since 0.2
Battery[<=1] battery

# Since 0.3
string charger  # The name of its own charger, or empty.
