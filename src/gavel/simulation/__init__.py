"""A virtual clock, network and robots around the roles."""
