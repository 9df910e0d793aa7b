# A named place of a mission.

string name
Pose at
