"""Finds a subcommand when it is asked for, and turns errors into messages and exit statuses."""

import importlib
import os
import sys
from typing import Any

import click

from gavel.cli.output import streams
from gavel.errors import GavelError, InputError
from gavel.startup import tune_process

# Each module holds a click command of the same name. Loading late keeps start-up short, and lets
# the commands that need ROS 2 live in gavel_ros.
_COMMANDS = {
    "check": "gavel.cli.commands.check",
    "edit": "gavel.cli.commands.edit",
    "examples": "gavel.cli.commands.examples",
    "generate": "gavel.cli.commands.generate",
    "plan": "gavel.cli.commands.plan",
    "simulate": "gavel.cli.commands.simulate",
    "keys": "gavel_ros.security.command",
    "run": "gavel_ros.run.command",
    "console": "gavel_ros.console.command",
    "address": "gavel.cli.commands.address",
    "status": "gavel_ros.operator.status",
    "submit": "gavel_ros.operator.commands",
    "amend": "gavel_ros.operator.commands",
    "cancel": "gavel_ros.operator.commands",
    "settle": "gavel_ros.operator.commands",
    "confirm": "gavel_ros.operator.commands",
    "robot": "gavel_ros.operator.commands",
    "place": "gavel_ros.operator.site",
    "zone": "gavel_ros.operator.site",
    "alarm": "gavel_ros.operator.site",
    "history": "gavel_ros.operator.history",
    "journal": "gavel.cli.commands.journal",
    "doctor": "gavel_ros.operator.doctor",
    "report": "gavel.cli.commands.report",
    "compare": "gavel.cli.commands.compare",
    "risk": "gavel.cli.commands.risk",
    "calibrate": "gavel.cli.commands.calibrate",
    "world": "gavel.cli.commands.world",
}


def _without_ros(name: str, error: ImportError) -> click.Command:
    """Stands in for a command that needs ROS 2, and says so whatever its arguments."""
    reason = str(error).partition("\n")[0]

    def explain() -> None:
        raise GavelError(
            f"`gavel {name}` needs ROS 2 and Gavel's ROS packages ({reason}). Source a workspace "
            "in which gavel_ros is built, or run `make setup` in a checkout and activate its "
            ".venv. `gavel simulate` runs a mission without ROS."
        )

    return click.Command(
        name,
        callback=explain,
        help="Needs ROS 2, which was not found.",
        add_help_option=False,
        context_settings={"ignore_unknown_options": True, "allow_extra_args": True},
    )


def _leave_ascii_locale() -> None:
    """Start again in UTF-8 mode, or no accented name could be an argument or a file's."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, sys.orig_argv, os.environ | {"PYTHONUTF8": "1"})


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        try:
            command: click.Command = getattr(importlib.import_module(_COMMANDS[cmd_name]), cmd_name)
        except ImportError as error:
            if not _COMMANDS[cmd_name].startswith("gavel_ros."):
                raise
            return _without_ros(cmd_name, error)
        return command

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        program = keywords.get("prog_name") or os.path.basename(sys.argv[0])
        if program == "gavel" and not arguments and "args" not in keywords:
            _leave_ascii_locale()
            tune_process()
        streams.protect()
        try:
            return super().main(*arguments, **keywords)
        except SystemExit as end:
            failure = streams.output_failure()
            if failure is None or isinstance(failure, BrokenPipeError):
                raise
            click.echo(f"standard output: cannot be written: {failure.strerror}.", err=True)
            raise SystemExit(end.code or 1) from None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GavelError as error:
            click.echo(str(error), err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except OSError as error:  # Such as a full disk under a temporary file.
            if not error.strerror:
                raise
            where = f"{error.filename}: " if error.filename else ""
            click.echo(f"{where}{error.strerror}.", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gavel-fleet")
@click.pass_context
def main(context: click.Context) -> None:
    """Get a fleet of robots through tasks with time windows and dependencies."""
    if _COMMANDS[context.invoked_subcommand or ""].startswith("gavel_ros."):
        streams.keep_libraries_off_output()  # Fast DDS prints its errors there.
