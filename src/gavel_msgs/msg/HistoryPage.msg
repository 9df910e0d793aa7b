# Tasks from the history of a fleet, the latest first.

LedgerHeader header
TaskRecord[] tasks
Story[] stories  # One for each task.
string next  # If there are more: the cursor that asks for them.
