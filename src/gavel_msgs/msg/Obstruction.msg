# Something that keeps robots from a task, a spot or a charger, until a time. Times are ROS time.

string HANDED_BACK=handed_back
string NO_WAY=no_way
string CLOSED_WAY=closed_way
string BLOCKED_FLOOR=blocked_floor
string FAILED_CHARGER=failed_charger
string CLOSED_ZONE=closed_zone
string OPENED_ZONE=opened_zone
string OUT_OF_ORDER=out_of_order

string cause  # One of the constants.
string subject  # The task, charger, zone, door or lift, if it has one.
float64 since
float64 ends
string robot  # The only robot that it keeps away, or empty.
Pose[<=1] at
int64 count  # How often it has been found.
string reason
Pose[] area  # Of a zone, or the posts of a door.
