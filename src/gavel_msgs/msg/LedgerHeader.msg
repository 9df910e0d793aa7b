# The version of a ledger, and what holds for the whole fleet.

int64 epoch  # Grows with every new auctioneer.
int64 index  # Grows with every change.
float64 origin  # ROS time of the start of the mission; NaN before it.
bool standing  # The fleet waits for more work when it runs out.
bool finished
string[] voters  # Those who choose the next auctioneer.

# Since 0.2
float64 opened_at  # ROS time when the first auction could begin: after origin, if launched late.
float64 start  # Unix time that origin stands for. In a simulation, the two differ.
string timezone  # In which times of day are shown. Empty if the mission has no start.
string objective  # What bids and trades shorten. Empty in the journals of 0.1.

# Since 0.3
Tally archived  # The ended tasks that have left the ledger for the history.
float64 drift  # After a lasting jump: seconds by which the machines' clocks are ahead of the fleet's.
string method  # How tasks are allocated, as in --method.
string recovery  # The rule after a delay or a loss: full, thesis or none.
string run  # Tells this run of a fleet from every other.
int64 ends  # The end_number of the task that ended last.
string[] alarm  # Who has raised the alarm: "operator", "building", both or nobody.
