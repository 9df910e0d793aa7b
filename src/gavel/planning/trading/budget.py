"""How long the search runs when nobody says."""


def default_time_limit(task_count: int) -> float:
    """Seconds: a quarter for a dozen tasks, 2 for a hundred, and 10 from 500 on."""
    return min(0.02 * task_count, 10.0)


def default_iterations(task_count: int) -> int:
    """A modest number, for simulations, which search over and over and must repeat exactly."""
    return min(2 * task_count**2, 20_000, 4_000_000 // max(task_count, 1))
