# Executor to bidder. Times are ROS time, in seconds.

string IDLE=idle
string DRIVING=driving
string WAITING=waiting
string PERFORMING=performing

int64 incarnation  # Grows each time that the executor starts.
int64 sequence  # Grows with every message.
int64 news  # Grows only when the auctioneer should hear at once.
float64 steady  # The steady clock of the executor.
Pose pose
int64 epoch  # Of the schedule being followed.
int64 revision
string phase  # One of the constants. WAITING: at the place of the task, ready for a permit.
string task
bool under_way
int64 attempt
float64 start  # NaN until the task is begun.
float64 expected  # The earliest arrival, or while performing the finish.
float64 delay  # Further seconds that the recent pace suggests.
float64 stalled_for  # Seconds without progress.
string unfit  # Why the robot can take no work, or empty.
string gave_up  # Why it hands the task back, or empty.
Outcome outcome
float64 odometer  # Metres.

# Since 0.2
float64 pace 1.0  # The share of its speed that a robot makes which has been slow for a while.
bool taken  # Someone else has sent Nav2 a goal, and the auctioneer has yet to pause the robot.
bool immobile  # It may not drive.
int64 grant  # The number of its latest Grant.
int64 route  # The route that it follows, or has stopped for.
int64 position -1  # The index of its point on that route, or -1 if it has left it.
bool held  # It stands at the end of its floor, short of its task.
float64 level -1.0  # Of its battery, from 0 to 1, or -1 if that is not known.
float64 lasts  # Seconds that a full battery would last as it drains now, or 0.
bool charging  # The task that it performs is a charge.

# Since 0.3
bool paused  # It has been told to stop, and has cancelled its goal.
string unfit_code
bool awaits_confirmation  # All that is left of its task is a person's part.
