"""Limits on clients. Each refusal names its own."""

BODY_BYTES = 8 * 2**20
BODY_SECONDS = 30.0
"""In which a body must have arrived."""
CODE_SECONDS = 15 * 60
"""For which the code in an address can be traded for a token."""
CONNECTIONS = 256
FIRST_REQUEST_SECONDS = 10.0
"""After which a connection that has asked for nothing is closed."""
IDLE_SECONDS = 30.0
REQUESTS = 128
"""In progress for each token, with its event streams."""
STREAMS = 32
"""For each token."""
STALL_SECONDS = 30.0
"""For which the reader of a stream may take nothing."""
