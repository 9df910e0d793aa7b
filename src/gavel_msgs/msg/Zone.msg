# An area with rules.

string id
Pose[] area  # A polygon's corners.
Closing[] closed
float64 speed  # The most metres a second. Infinite without a limit.
float64[<=1] direction  # The one way that robots drive, in radians.
int64 capacity  # How many robots it holds, or 0 for any number.
string[] required_capabilities
