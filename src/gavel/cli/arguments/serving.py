"""What `gavel console`, `gavel run --console` and `gavel edit` share: where to listen."""

import html
import os
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

if TYPE_CHECKING:
    from aiohttp import web

    from gavel.console.web.access import Tokens

Result = TypeVar("Result")

CONSOLE_PORT = 8470
EDITOR_PORT = 8471
SERVER_OPTIONS = ("port", "host", "cert", "key", "proxy", "open")
LAST_LINE = "Each address works once"

_OPENING_SECONDS = 60.0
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
        click.option(
            "--cert",
            type=_FILE,
            help="A certificate in PEM, for TLS.  [default: beyond loopback, one of Gavel's own]",
        ),
        click.option("--key", type=_FILE, help="Its private key, unless it is in the same file."),
        click.option(
            "--proxy", metavar="URL", help="The address of a proxy that speaks TLS in its place."
        ),
        click.option("--open", is_flag=True, help="Open the page in a browser."),
    )

    def add(command: Callable[..., Result]) -> Callable[..., Result]:
        for option in reversed(options):
            command = option(command)
        return command

    return add


webhook_option = click.option(
    "--webhook", metavar="URL", help="Post each task's end there: signed, in order, at least once."
)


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
    proxy: str | None,
    open: bool,
) -> Iterator[None]:
    """Serves for as long as the block lasts. It prints codes that work once, and no token."""
    from gavel.console.web import limits, private_files
    from gavel.console.web.access import Right, Tokens
    from gavel.console.web.addresses import registered
    from gavel.console.web.server import Listening, serving

    tokens = Tokens.of(os.environ)
    listening = Listening(
        host=host or Listening.host,
        port=port,
        usual_port=usual_port,
        cert=cert,
        key=key,
        proxy=proxy,
    )
    with ExitStack() as stack:
        address = stack.enter_context(serving(make_app(tokens), listening))
        stack.enter_context(registered(name, address))
        click.echo(f"{name}: {address.with_code(Right.COMMAND)}")
        click.echo(f"To watch only: {address.with_code(Right.WATCH)}")
        if address.certificate and not cert:
            from gavel.console.web.certificates import fingerprint

            click.echo(
                f"A browser will ask whether to trust {address.certificate}. Its SHA-256 "
                f"fingerprint is {fingerprint(Path(address.certificate))}."
            )
        variable, file = Right.COMMAND.value, private_files.folder() / Right.COMMAND.file_name
        click.echo(
            f"{LAST_LINE}, within {limits.CODE_SECONDS // 60} minutes: `gavel address` prints "
            f"another. For scripts, the token is in {variable if os.getenv(variable) else file}."
        )
        if open and _has_screen():
            try:
                stack.enter_context(_opened(address.with_code(Right.COMMAND)))
            except OSError as error:
                click.echo(f"warning: cannot open a browser: {error}.", err=True)
        yield


@contextmanager
def _opened(address: str) -> Iterator[None]:
    """Other users can read a command line, so the browser gets a private file that leads on.

    The file is in the home folder, since Ubuntu's browsers can read neither /tmp nor hidden ones.
    """
    descriptor, name = tempfile.mkstemp(prefix="gavel-open-", suffix=".html", dir=Path.home())
    file = Path(name)
    remover = threading.Timer(_OPENING_SECONDS, file.unlink, kwargs={"missing_ok": True})
    try:
        with os.fdopen(descriptor, "w") as page:
            page.write(f'<meta http-equiv="refresh" content="0; url={html.escape(address)}">')
        remover.start()
        threading.Thread(target=webbrowser.open, args=[file.as_uri()], daemon=True).start()
        yield
    finally:
        remover.cancel()
        file.unlink(missing_ok=True)


def _has_screen() -> bool:
    """Without one, a browser for text would take over the terminal."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform != "linux" or any(map(os.environ.get, names))
