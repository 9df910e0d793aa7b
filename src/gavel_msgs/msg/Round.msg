# The sale of one lot: the bid that won it, and after that the lowest others.

string[] tasks
string[] robots
float64[] costs
