"""The roles of a fleet as state machines that own no clock, socket, thread or file."""
