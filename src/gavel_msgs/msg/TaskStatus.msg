# A task, as the auctioneer sees it now.

TaskRecord record
string holder  # The robot that has it in its schedule, or empty.
float64 planned_start  # ROS time, or NaN.
string waiting_for  # In words.

# Since 0.3
string code  # Of what it is waiting for.
