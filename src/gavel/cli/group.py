"""Finds a subcommand when it is asked for, and turns errors into messages and exit statuses."""

import importlib
from typing import Any

import click

from gavel.errors import GavelError, InputError

# Each module holds a click command of the same name. Loading late keeps start-up short, and lets
# the commands that need ROS 2 live in gavel_ros.
_COMMANDS = {
    "check": "gavel.cli.check",
    "examples": "gavel.cli.examples",
    "generate": "gavel.cli.generate",
    "plan": "gavel.cli.plan",
    "simulate": "gavel.cli.simulate",
    "world": "gavel.cli.world",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(_COMMANDS[cmd_name]), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GavelError as error:
            click.echo(str(error), err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gavel-fleet")
def main() -> None:
    """Get a fleet of robots through tasks with time windows and dependencies."""
