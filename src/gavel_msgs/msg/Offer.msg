# A task for sale. Times are ROS time, in seconds.

Task task
string lot  # Offers with the same lot go to one robot together, in the order given.
float64 earliest_start  # Counts the planned finish of its predecessors.
float64 wanted_by  # A later start would make a successor late.
string[] follows  # On a robot that holds any of these, it must come after them,
string[] precedes  # and before any of these.

# Since 0.2
float64 ready  # From when its wait counts.
float64 weight 1.0  # Of its wait and its lateness, by its priority.
bool is_pickup  # Its delivery's wait counts, and not its own.
