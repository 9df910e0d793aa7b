# A place in the frame "map", in metres and radians.

float64 x
float64 y
float64 yaw
bool has_yaw  # If false, yaw is ignored and the robot may face any way.
