"""`gavel console`: the live page and the HTTP API, on a fleet's topics and services."""
