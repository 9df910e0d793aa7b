"""Where the user's consoles and editors are, and addresses that let a browser into them."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from gavel.console.web import codes, private_files
from gavel.console.web.access import Right


class Address(NamedTuple):
    """A browser goes to `url`, which may be a proxy's. The server listens on `ip` and `port`.

    `certificate` is the file of the one with which it speaks TLS, if it does.
    """

    url: str
    ip: str
    port: int
    certificate: str

    def with_code(self, right: Right) -> str:
        """Browsers send no fragment, so it reaches no proxy's log."""
        page = "confirm" * (right is Right.CONFIRM)
        return f"{self.url}/{page}#code={codes.issue(self.port, right.name)}"


class Server(NamedTuple):
    name: str
    pid: int
    address: Address


@contextmanager
def registered(name: str, address: Address) -> Iterator[None]:
    """Lets other processes find this server, for as long as the block lasts."""
    file = private_files.folder() / f"server-{address.port}"
    file.unlink(missing_ok=True)
    private_files.kept(file.name, json.dumps(Server(name, os.getpid(), address)).encode)
    try:
        yield
    finally:
        file.unlink(missing_ok=True)


def running_servers() -> list[Server]:
    """One that was killed has left its file behind, but does not answer."""
    servers = []
    for file in sorted(private_files.folder().glob("server-*")):
        with suppress(OSError):
            name, pid, fields = json.loads(file.read_bytes())
            address = Address(*fields)
            socket.create_connection((address.ip, address.port), timeout=2.0).close()
            servers.append(Server(name, pid, address))
    return servers
