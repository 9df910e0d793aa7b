"""Each guard refuses, on both servers."""

import gzip
import logging
import re
import socket
import ssl
from contextlib import ExitStack

import pytest

from gavel.cli.commands.check import doubts
from gavel.console.editor.api import editor_app
from gavel.console.editor.draft import MissionDraft
from gavel.console.live.api import console_app
from gavel.console.web import limits
from gavel.console.web.access import Tokens
from gavel.console.web.server import Listening, application, serving
from gavel.errors import InputError
from gavel.mission import dump
from tests.support.console import TOKENS, Client, PacedFleet, console
from tests.support.fleets import PATIENCE, wait_until

OPEN = {"console": {"/", "/confirm", "/api/openapi.json"}, "editor": {"/", "/frame"}}
LOGIN = "/api/login"  # It takes a code in place of the token.
WATCHING = {"Authorization": f"Bearer {TOKENS.watch}"}


@pytest.fixture(params=OPEN)
def server(request, two_robots, tmp_path):
    """Has the `routes` that need a token. At the end, nothing may have been changed."""
    file, fleet = tmp_path / "mission.json", PacedFleet(two_robots)
    file.write_text(dump(two_robots))
    draft = MissionDraft(file, tmp_path)
    is_console = request.param == "console"
    app = console_app(fleet, TOKENS) if is_console else editor_app(draft, doubts, TOKENS)
    with serving(app, Listening()) as address:
        client = Client(address.url)
        client.open = OPEN[request.param]
        client.routes = [
            (route.method, path)
            for route in app.router.routes()
            if (path := route.resource.canonical.replace("{id}", "tb1")) not in client.open
            and route.method != "HEAD"
            and path != LOGIN
        ]
        client.reads, client.takes_body = {
            "console": ("/api/status", "/api/tasks"),
            "editor": ("/api/mission", "/api/table?name=t.csv"),
        }[request.param]
        yield client
    fleet.stop()
    assert (fleet.requests, draft.has_edits) == ([], False)


def raw(client, data):
    connection = socket.create_connection(("127.0.0.1", client.port), PATIENCE)
    connection.sendall(data.encode())
    return connection


def head(path, *lines):
    lines = (f"POST {path} HTTP/1.1", "Host: x", f"Authorization: Bearer {TOKENS.command}", *lines)
    return "\r\n".join(lines) + "\r\n\r\n"


def test_every_route_needs_the_token_in_its_header(server):
    token = TOKENS.command
    assert len(server.routes) >= 8
    for method, path in [*server.routes, ("GET", "/no/such/route")]:
        for given in ("", "Bearer", f"Bearer {token[:-1]}", f"Basic {token}", "Bearer é"):
            query = f"?token={token}"
            answer = server(method, path + query, Authorization=given, Cookie=f"token={token}")
            assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer"), path


def test_what_is_open_tells_nothing_of_the_fleet(server):
    for path in server.open:
        answer = server("GET", path, Authorization="")
        assert answer.status == 200
        assert not re.search(f"Küche|tb2|{TOKENS.command}|{TOKENS.watch}", str(answer.body))


def test_the_second_token_only_watches(server):
    assert server("GET", server.reads, **WATCHING).status == 200
    for method, path in server.routes:
        if method != "GET":
            answer = server(method, path, **WATCHING)
            assert (answer.status, answer.body["error"]) == (403, "this token only watches.")


def test_the_third_token_only_watches_and_confirms(server):
    confirming = {"Authorization": f"Bearer {TOKENS.confirm}"}
    assert server("GET", server.reads, **confirming).status == 200
    for method, path in server.routes:
        if method != "GET" and not path.endswith("/confirm"):
            assert server(method, path, **confirming).status == 403


def test_another_sites_page_can_neither_drive_nor_frame_it(server):
    foreign = [
        {"Origin": "http://shop.example"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
    ]
    for method, path in server.routes:
        assert [server(method, path, **headers).status for headers in foreign] == [403] * 3
    asked = {"Origin": "http://shop.example", "Access_Control_Request_Method": "POST"}
    preflight = server("OPTIONS", server.takes_body, Authorization="", **asked)
    assert (preflight.status, preflight.headers["Access-Control-Allow-Origin"]) == (401, None)
    assert server("GET", server.reads, Origin=server.url).status == 200
    policy = server("GET", "/").headers["Content-Security-Policy"]
    assert re.search(
        "default-src 'none'.*script-src 'sha256-[^ ]+;.*frame-ancestors 'none'", policy
    )


def test_a_body_is_limited_in_size_and_time_and_is_not_unpacked(server, monkeypatch):
    path = server.takes_body
    with raw(server, head(path, f"Content-Length: {limits.BODY_BYTES + 1}")) as announced:
        assert announced.recv(12) == b"HTTP/1.1 413"
    chunk = f"{limits.BODY_BYTES + 2:x}\r\n{'x' * (limits.BODY_BYTES + 2)}\r\n0\r\n\r\n"
    with raw(server, head(path, "Transfer-Encoding: chunked") + chunk) as unannounced:
        assert unannounced.recv(12) == b"HTTP/1.1 413"
    assert server("POST", path, gzip.compress(b"[]"), Content_Encoding="gzip").status == 415
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.05)
    with raw(server, head(path, "Content-Length: 10") + "[") as slow:
        assert slow.recv(12) == b"HTTP/1.1 408"


def test_connections_are_limited_and_one_that_asks_nothing_is_closed(server, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 1)
    with raw(server, "GET / HTTP/1.1\r\nHost: x\r\n\r\n") as first:
        assert first.recv(12) == b"HTTP/1.1 200"
        with raw(server, "") as second:
            monkeypatch.setattr(limits, "FIRST_REQUEST_SECONDS", 2 * PATIENCE)
            assert second.recv(1) == b""
    monkeypatch.setattr(limits, "CONNECTIONS", 10)
    monkeypatch.setattr(limits, "FIRST_REQUEST_SECONDS", 0.05)
    with raw(server, "GET / HT") as mute:
        assert mute.recv(1) == b""


@pytest.mark.parametrize(("limit", "words"), [("STREAMS", "streams"), ("REQUESTS", "requests")])
def test_those_who_watch_cannot_crowd_out_those_who_command(two_robots, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 2)
    with console(two_robots) as api:
        with ExitStack() as streams:
            for _ in range(2):
                assert streams.enter_context(api.stream(**WATCHING))[0].status == 200
            third = api("GET", "/api/events", **WATCHING)
            assert third.status == 429
            assert re.search(f"limit of 2 .*{words}", third.body["error"])
            api.ok("POST", "/api/robots/tb1/pause")

        def has_room():
            with api.stream(**WATCHING) as (response, _):
                return response.status == 200

        wait_until(has_room, "the closed streams to be noticed")


def test_no_request_puts_the_token_in_a_log(server, caplog, capfd):
    with caplog.at_level(logging.DEBUG):
        server.ok("GET", f"{server.reads}?token={TOKENS.command}")
        with raw(server, head("/", f"Authorization Bearer {TOKENS.command}")) as malformed:
            assert b" 400" in malformed.recv(100)
    assert TOKENS.command not in caplog.text + "".join(capfd.readouterr()) + repr(TOKENS)


def test_it_listens_on_loopback_unless_told_otherwise():
    with serving(application(TOKENS, ()), Listening()) as address, socket.socket() as other:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+", address.url)
        other.bind(("127.0.0.2", Client(address.url).port))  # It would be taken under 0.0.0.0.


def test_a_taken_port_is_an_error_only_if_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with serving(application(TOKENS, ()), Listening(usual_port=port)) as address:
            assert Client(address.url).port != port
        with pytest.raises(InputError, match=f"port {port} is in use"):
            serving(application(TOKENS, ()), Listening(port=port)).__enter__()


def test_with_a_certificate_it_speaks_only_tls(two_robots, tmp_path):
    trustme = pytest.importorskip("trustme", reason="needs: pip install trustme")
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    issued, cert, key = authority.issue_cert("127.0.0.1"), tmp_path / "c.pem", tmp_path / "k.pem"
    issued.cert_chain_pems[0].write_to_path(cert)
    issued.private_key_pem.write_to_path(key)
    with console(two_robots, listening=Listening(cert=cert, key=key)) as api:
        assert api.url.startswith("https://")
        with pytest.raises(ConnectionError):
            api("GET", "/api/status")
        api.tls = trust
        assert api.ok("GET", "/api/status")["epoch"] == 1
    for bad, cause in ((Listening(cert=cert), "belong together"), (Listening(key=key), "--cert")):
        with pytest.raises(InputError, match=cause):
            serving(application(TOKENS, ()), bad).__enter__()


def test_tokens_are_the_environments_or_random():
    assert Tokens.of(
        {"GAVEL_TOKEN": "a", "GAVEL_WATCH_TOKEN": "b", "GAVEL_CONFIRM_TOKEN": "c"}
    ) == Tokens("a", "b", "c")
    assert len(Tokens.of({"GAVEL_TOKEN": ""}).command) >= 24
    with pytest.raises(InputError, match="is the same"):
        Tokens.of({"GAVEL_TOKEN": "a", "GAVEL_WATCH_TOKEN": "a"})
    with pytest.raises(InputError, match="only ASCII") as refusal:
        Tokens.of({"GAVEL_TOKEN": "two words"})
    assert "two words" not in str(refusal.value)
