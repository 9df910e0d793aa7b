# A named place.

string name
Pose at
