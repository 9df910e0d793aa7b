# The answer to a candidacy.

string sender
string to
int64 epoch
bool trial
bool granted
int64 promised  # The highest epoch that the voter has backed.
