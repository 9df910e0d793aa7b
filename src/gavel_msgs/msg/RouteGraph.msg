# Waypoints joined by one-way edges. Edge i leads from waypoints[starts[i]] to waypoints[ends[i]].

Pose[] waypoints
int32[] starts
int32[] ends
