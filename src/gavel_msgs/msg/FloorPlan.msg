# One floor's route graph or map, in its own coordinates.

RouteGraph[<=1] graph
float64 resolution
Pose origin
int64 width
string map  # The cells of a nav_msgs/OccupancyGrid, packed by zlib and then as base64. Or empty.
string keepout  # Those of its keep-out mask, likewise.
