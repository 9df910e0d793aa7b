"""What the console's server and the editor's have in common."""
