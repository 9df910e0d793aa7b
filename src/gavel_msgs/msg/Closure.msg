# One time for which a zone, a door or a lift is closed, in ROS time.

string id
Pose[] area  # A zone's corners or a door's posts. A lift has none.
float64 since
float64 ends  # Infinite if nobody knows.
string reason
