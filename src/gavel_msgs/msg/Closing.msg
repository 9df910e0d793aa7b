# An entry of a zone's timetable, in seconds.

float64 since
float64 until  # -1 or infinite: for good.
float64 every  # 0: once.
float64 start  # The Unix time from which they count, or 0 for the fleet's start.
