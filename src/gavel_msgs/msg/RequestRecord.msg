# The answers to a request with a key, which every copy of it gets.

string key
string digest  # Tells a copy from another request with the same key.
float64 stamp  # ROS time.
Answer[] answers
