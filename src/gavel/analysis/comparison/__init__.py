"""`gavel compare`: many plans or simulations, and their statistics."""
