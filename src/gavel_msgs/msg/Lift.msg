# A lift.

string id
Pose[] stops  # Where a robot stands in the cabin, on each floor that it serves.
float64 per_floor  # Seconds from one stop to the next.
float64 doors  # Seconds to open, and again to close.
