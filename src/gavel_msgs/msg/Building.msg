# A building. Its floors lie side by side in one plane, 10,000 m apart along x, in the order given.
# Every Pose in gavel_msgs is in that plane, so the first floor's coordinates are its own.

string[] floors  # Empty if there is only one.
Zone[] zones
Door[] doors
Lift[] lifts
