# How many tasks have ended in each way.

int64 succeeded
int64 failed
int64 cancelled
int64 late  # Those that succeeded after they were due.
