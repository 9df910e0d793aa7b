# What a robot's PerformTask server is asked to do.

string name
rcl_interfaces/Parameter[] parameters
