# A robot's battery, which drains evenly whenever it is not charging.

float64 lasts  # Seconds from full to empty.
float64 charges_in  # Seconds from empty to full.
float64 level 1.0  # At the start, from 0 to 1.
