# The mission file, so that a bag explains itself. Its map, if any, is on /gavel/map.

uint16 FORMAT_VERSION=1

uint16 version  # The FORMAT_VERSION of the sender.
Robot[] robots
Task[] tasks
Place[] places
bool has_map
RouteGraph[<=1] graph
