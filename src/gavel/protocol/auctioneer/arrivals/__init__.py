"""Work that comes later: timed submissions, and the occurrences of recurring tasks."""
