# An automatic door.

string id
Pose[] between  # Its two posts.
float64 opens_in  # Seconds.
