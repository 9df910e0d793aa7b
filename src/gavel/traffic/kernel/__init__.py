"""The loops of traffic control, compiled over flat arrays. Importing a module compiles it."""
