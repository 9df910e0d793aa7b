# Waypoints joined by one-way edges. Edge i leads from waypoints[starts[i]] to waypoints[ends[i]].

Pose[] waypoints
int32[] starts
int32[] ends

# Since 0.3
# Empty, or three numbers for each edge: the share of its speed at which a robot drives it, the most
# metres a second, and the cost that stands in for its length, or 0.
float64[] rules
