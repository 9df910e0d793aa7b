"""The search's inner loop, compiled by numba. `gavel.planning.trading.layout` has its arrays."""
