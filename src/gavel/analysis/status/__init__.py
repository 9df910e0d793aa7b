"""A fleet's status, as operators are shown it."""
