# The mission file, so that a bag explains itself. Its map, if any, is on /gavel/map.

uint16 FORMAT_VERSION=1

uint16 version  # The FORMAT_VERSION of the sender.
Robot[] robots
Task[] tasks
Place[] places
bool has_map
RouteGraph[<=1] graph

# Since 0.2
float64 start  # Unix time from which the tasks' windows count.
string timezone  # In which times of day are read. Empty if the mission has no start.
string[] column_titles  # The mission's `columns`, for tables that are submitted,
string[] column_meanings  # and what each of them stands for.
string[] chargers  # Names of places.
bool dock_actions

# Since 0.3
Building building
FloorPlan[] floor_plans  # One for each of the building's floors, if it names any.
