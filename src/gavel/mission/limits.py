"""Limits on users' files. Each is far above real use, and its refusal names it."""

FILE_BYTES = 32 * 2**20
NESTING = 20
VALUES = 2_000_000
ALIAS_VALUES = 1_000_000
TASKS = 100_000
ROBOTS = 1_000
NAME_LENGTH = 200
METRES = 1e8
SECONDS = 1e9
PROBLEMS = 1_000
