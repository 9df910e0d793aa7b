"""`gavel console`."""

from typing import Any

import click

from gavel.cli.arguments.serving import CONSOLE_PORT, announced, server_options
from gavel_ros.console.ros_fleet import RosFleet
from gavel_ros.entry_point import executable, limit_shutdown
from gavel_ros.observer import observing


@click.command()
@server_options(CONSOLE_PORT)
def console(**server: Any) -> None:
    """Watch and command the running fleet from a browser, or over HTTP.

    Each printed address lets one browser in, and `gavel address` prints another. Scripts send the
    token: GAVEL_TOKEN, or the one in ~/.local/state/gavel/token. It serves until it is interrupted.
    """
    from gavel.console.live.api import console_app

    with executable(on_stop=limit_shutdown) as is_stopped, observing("console") as observer:
        fleet = RosFleet(observer)
        with announced("Console", lambda keys: console_app(fleet, keys), CONSOLE_PORT, **server):
            while not is_stopped():
                fleet.turn()
            observer.finish()
