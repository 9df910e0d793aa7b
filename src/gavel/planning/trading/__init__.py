"""Trading: a search that takes tasks off their routes and places them again, better.

Importing this package does not import numba; `prepare` and `search` do.
"""

from gavel.planning.trading.budget import default_iterations, default_time_limit
from gavel.planning.trading.loading import prepare
from gavel.planning.trading.workers import search

__all__ = ["default_iterations", "default_time_limit", "prepare", "search"]
