"""What `gavel console`, `gavel run --console` and `gavel edit` share: where to listen."""

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

if TYPE_CHECKING:
    from aiohttp import web

    from gavel.console.web.access import Tokens

Result = TypeVar("Result")

CONSOLE_PORT = 8470
EDITOR_PORT = 8471
SERVER_OPTIONS = ("port", "host", "cert", "key", "open")
WATCH_LINE = "To watch only: "

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def server_options(usual_port: int) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    options = (
        click.option(
            "--port",
            type=click.IntRange(0, 65535),
            metavar="PORT",
            help=f"The page's port, or 0 for any.  [default: {usual_port}, if it is free]",
        ),
        click.option(
            "--host", help="The address to listen on, such as 0.0.0.0.  [default: 127.0.0.1]"
        ),
        click.option("--cert", type=_FILE, help="A certificate in PEM, for TLS."),
        click.option("--key", type=_FILE, help="Its private key, unless it is in the same file."),
        click.option("--open", is_flag=True, help="Open the page in a browser."),
    )

    def add(command: Callable[..., Result]) -> Callable[..., Result]:
        for option in reversed(options):
            command = option(command)
        return command

    return add


@contextmanager
def announced(
    name: str,
    make_app: "Callable[[Tokens], web.Application]",
    usual_port: int,
    *,
    port: int | None,
    host: str | None,
    cert: Path | None,
    key: Path | None,
    open: bool,
) -> Iterator[None]:
    """Serves for as long as the block lasts. The tokens go to standard output, and nowhere else."""
    from gavel.console.web.access import Tokens
    from gavel.console.web.server import Listening, serving

    tokens = Tokens.of(os.environ)
    listening = Listening(
        host=host or Listening.host, port=port, usual_port=usual_port, cert=cert, key=key
    )
    with serving(make_app(tokens), listening) as address:
        if address.is_exposed:
            click.echo("warning: without --cert, the network can read the token.", err=True)
        click.echo(f"{name}: {address.with_token(tokens.command)}")
        click.echo(f"{WATCH_LINE}{address.with_token(tokens.watch)}")
        if open and _has_screen():
            page = [address.with_token(tokens.command)]
            threading.Thread(target=webbrowser.open, args=page, daemon=True).start()
        yield


def _has_screen() -> bool:
    """Without one, a browser for text would take over the terminal."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform != "linux" or any(map(os.environ.get, names))
