# Auctioneer to one executor: the floor on which it may drive, as points along its route.

int64 epoch
int64 number  # Grows with every grant of the epoch.
string robot
int64 incarnation  # Of the executor that it is for.
int64 route  # A new one has no points at first: the robot stops, and reports where.
int64 first  # The index of the first of the points. Along one route, grants only grow.
Pose[] points
string task  # If not empty, the last point is its place.
string bound_for  # The task that the route leads to.
float64 arrival  # There, with the waits for other robots, in ROS time.

# Since 0.3
string floor  # Of the building, if that has floors.
Pose[<=1] at  # Where a lift has just brought the robot.
