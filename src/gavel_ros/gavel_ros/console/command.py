"""`gavel console`."""

import functools
import os
from contextlib import ExitStack, closing
from typing import Any

import click

from gavel.cli.arguments.serving import CONSOLE_PORT, announced, server_options, webhook_option
from gavel_ros.console.ros_fleet import RosFleet
from gavel_ros.entry_point import executable, limit_shutdown
from gavel_ros.observer import observing


@click.command()
@server_options(CONSOLE_PORT)
@webhook_option
def console(webhook: str | None, **server: Any) -> None:
    """Watch and command the running fleet from a browser, or over HTTP.

    Each printed address lets one browser in, and `gavel address` prints another. Scripts send the
    token: GAVEL_TOKEN, or the one in ~/.local/state/gavel/token. It serves until it is interrupted.
    """
    from gavel.console.live.api import console_app
    from gavel.console.live.webhook import Webhook

    with executable(on_stop=limit_shutdown) as is_stopped, ExitStack() as stack:
        hook = stack.enter_context(closing(Webhook(webhook, os.environ))) if webhook else None
        if hook:
            click.echo(f"Webhooks go to {hook.receiver}. Their secret is in {hook.secret_source}.")
        observer = stack.enter_context(observing("console"))
        fleet = RosFleet(observer)
        make_app = functools.partial(console_app, fleet, webhook=hook)
        with announced("Console", make_app, CONSOLE_PORT, **server):
            while not is_stopped():
                fleet.turn()
            observer.finish()
