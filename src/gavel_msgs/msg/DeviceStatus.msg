# A door or a lift, as it last reported.

string id
string door  # closed, moving, open, offline or unknown.
string floor  # Of a lift.
string[] robots  # Those for which it is held.
