# Why tasks went to a robot. A trade has one for each lot that it moves, and first one without
# tasks, which has each of its robots' prices for their whole queues, before and after.

float64 stamp  # ROS time, in seconds.
int64 epoch
string kind  # "award" or "trade".
int64 number  # Of the auction or the trade.
string[] tasks
string robot
string previous_robot
Price[] prices  # The robot's, and then those that it beat.
float64 gain  # Of the whole trade.
