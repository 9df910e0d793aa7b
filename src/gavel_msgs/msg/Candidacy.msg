# A standby asks to lead an epoch.

string sender
string to
int64 epoch
int64 last_epoch  # With last_index: the version of its ledger.
int64 last_index
bool trial  # It asks only whether it would be let.
