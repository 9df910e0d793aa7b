"""Why tasks were late, and what to change."""
