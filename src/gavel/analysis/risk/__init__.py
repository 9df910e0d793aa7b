"""How likely tasks are to fail, and plans that allow for it."""
