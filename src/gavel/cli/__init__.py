"""The `gavel` command."""

from gavel.cli.group import main

__all__ = ["main"]
