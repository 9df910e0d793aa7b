"""Travel distances: in straight lines, over an occupancy map or over a waypoint graph."""
