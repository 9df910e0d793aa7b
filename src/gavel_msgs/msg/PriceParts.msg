# What a built-in price is the sum of. All are 0 under a user's bid rule.

float64 finish  # For when the robot would be done.
float64 travel  # For the driving that the tasks add.
float64 waiting  # For the waits and lateness that they add.
float64 charging  # For a charge that they would call for or cut short.
