"""Settings that make one of Gavel's own processes cheaper to start and to run."""

import gc
import os


def tune_process() -> None:
    """Call this before numpy is imported. A program that only imports Gavel keeps its settings."""
    gc.set_threshold(20_000)  # By default, collections take a tenth of a short command.
    # By default each of numpy's threads spins for tens of milliseconds before it sleeps.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
