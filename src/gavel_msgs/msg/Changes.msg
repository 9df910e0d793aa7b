# Records to write over their earlier versions.

LedgerHeader header
bool whole  # They take the place of everything.
TaskRecord[] tasks
RobotRecord[] robots
string[] forgotten  # Tasks to delete.

# Since 0.3
Story[] stories
RequestRecord[] requests
string[] forgotten_keys
Obstruction[] obstructions
string[] lifted  # The keys of obstructions to delete.
Place[] places
