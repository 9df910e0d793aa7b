"""The console over a virtual fleet, the editor, and a plain HTTP client for either."""

import dataclasses
import http.client
import itertools
import json
import queue
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from gavel.console.live.api import console_app
from gavel.console.web.access import Right, Tokens
from gavel.console.web.addresses import Address
from gavel.console.web.server import Listening, serving
from gavel.errors import GavelError
from gavel.journal.journal import Journal
from gavel.journal.reader import reading
from gavel.journal.setting import Setting
from gavel.mission import Faults
from gavel.planning import PlanOptions
from gavel.protocol.answers import Reply
from gavel.protocol.commands import Store
from gavel.protocol.messages import RobotState
from gavel.protocol.reports import FleetStatus
from gavel.protocol.settings import Settings
from gavel.protocol.wire import MissionMessage
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site
from tests.support.fleets import PATIENCE, wait_until

TOKENS = Tokens("commanding-token", "watching-token", "confirming-token")
NEVER = 1e6  # An earliest start that keeps a task in its queue.
ODD_NAMES = (
    "<img src=x onerror=alert(1)>",
    "bay/3/shelf",
    "Küche №2 ☕",
    "100% {a}?b#c&d+e%2F",
    "__proto__",
    '"; =1+1',
)


class PacedFleet:
    """A `Fleet` for the console: the real roles, on a virtual clock that a thread keeps going."""

    def __init__(
        self, mission, faults=None, *, speed=20.0, standing=True, opening=None, **settings
    ):
        self.speed, self.patience, self.requests = speed, PATIENCE, []
        self.history_days = Settings.history_days
        self._hear, self._early, self.has_started = None, [], False
        self._jobs, self._waiting, self._numbers = queue.SimpleQueue(), {}, itertools.count(1)
        site, self._folder = Site.of(mission), tempfile.TemporaryDirectory()
        self._setting, self._stores, self._leader = Setting.of(mission, site), {}, "auctioneer"
        self._early += filter(None, [MissionMessage.of(mission, site), site.map, site.keepout])
        slow = {"status_period": 2.0, "heartbeat": 2.0, "lease": 10.0, "takeover_after": 10.0}
        self.virtual = VirtualFleet(
            mission,
            site,
            faults=faults or Faults(),
            options=PlanOptions(method="auction"),
            settings=Settings(**slow | settings),
            standing=standing,
            opening=opening,
            observer=self._observe,
        )
        self._is_stopped = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def listen(self, hear):
        """A later console takes the place of the one before."""
        for message in self._early:
            hear(message)
        self._early = [each for each in self._early if not isinstance(each, RobotState)]
        self._hear = hear
        if not self._thread.is_alive():
            self._thread.start()

    def ask(self, request):
        request = dataclasses.replace(request, request=next(self._numbers))
        self.requests.append(request)
        self._waiting[request.request] = (answers := Future(), time.monotonic() + self.patience)
        answers.set_running_or_notify_cancel()
        self._jobs.put(lambda: self.virtual.request(self.virtual.clock.time, request))
        return answers

    def search(self, query):
        """The leader's journal is brought up to date only now, and on this thread."""
        stores = self._stores.setdefault(self._leader, deque())
        with closing(self._journal(self._leader)) as journal:
            while stores:
                journal.write(stores.popleft())
        with reading(Path(self._folder.name, self._leader)) as reader:
            (page := Future()).set_result(reader.search(query))
        return page

    def _journal(self, machine):
        path = Path(self._folder.name, machine)
        return Journal(path, self._setting, days=self.history_days, durable=False)

    def freeze(self, machine):
        self._jobs.put(self.virtual.machines[machine].freeze)

    def thaw(self, machine):
        self._jobs.put(self.virtual.machines[machine].thaw)

    def stop(self):
        self._is_stopped = True
        if self._thread.is_alive():
            self._thread.join()
        self._folder.cleanup()

    def _observe(self, _time, machine, message):
        if isinstance(message, Store):
            self._stores.setdefault(machine, deque()).append(message)
        elif isinstance(message, FleetStatus) and message.header.epoch:
            self._leader = machine
        if isinstance(message, Reply) and message.request in self._waiting:
            self._waiting.pop(message.request)[0].set_result(message.answers)
        (self._hear or self._early.append)(message)
        self.has_started |= isinstance(message, FleetStatus) and message.header.epoch > 0

    def _run(self):
        clock, last = self.virtual.clock, time.monotonic()
        while not self._is_stopped:
            time.sleep(0.01)
            while not self._jobs.empty():
                self._jobs.get()()
            now = time.monotonic()
            until, last = clock.time + self.speed * min(now - last, 0.2), now
            clock.at(until, lambda: None)
            while clock.next_time <= until:
                clock.step()
            for number, (answers, deadline) in list(self._waiting.items()):
                if now > deadline:
                    del self._waiting[number]
                    answers.set_exception(GavelError("the request is unconfirmed."))


class Answer(NamedTuple):
    status: int
    body: Any
    headers: Any


class Client:
    """For a server that the test has started."""

    def __init__(self, url, token=TOKENS.command, tls=None):
        self.url, self.token, self.tls = url, token, tls
        self.port = urlsplit(url).port

    @property
    def address(self):
        """A new one each time, as `gavel address` prints it."""
        right = next(
            (each for each in Right if TOKENS.for_right(each) == self.token), Right.COMMAND
        )
        return Address(self.url, "127.0.0.1", self.port, "").with_code(right)

    def connect(self):
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def __call__(self, method, path, body=None, **headers):
        """A body that is not bytes goes as JSON. `Content_Type` stands for Content-Type."""
        if body is not None and not isinstance(body, bytes):
            body, headers = json.dumps(body), {"Content_Type": "application/json", **headers}
        connection = self.connect()
        try:
            connection.request(method, path, body, self._headers(headers))
            response = connection.getresponse()
            content = response.read().decode()
        finally:
            connection.close()
        is_json = "json" in response.headers.get("Content-Type", "")
        return Answer(
            response.status, json.loads(content) if is_json else content, response.headers
        )

    def ok(self, *request, **headers):
        answer = self(*request, **headers)
        assert answer.status == 200, answer.body
        return answer.body

    def until(self, name, status):
        def look():
            task = self.ok("GET", task_path(name))
            return task["status"] == status and task

        return wait_until(look, f"{name} to be {status}")

    @contextmanager
    def stream(self, query="", **headers):
        """Yields the response, and its messages as names, ids and data."""
        connection = self.connect()
        try:
            connection.request("GET", f"/api/events{query}", headers=self._headers(headers))
            with connection.getresponse() as response:
                yield response, _messages(response)
        finally:
            connection.close()

    def _headers(self, headers):
        given = {"Authorization": self.token and f"Bearer {self.token}", **headers}
        return {name.replace("_", "-"): value for name, value in given.items() if value}


def _messages(response):
    fields, deadline = {}, time.monotonic() + PATIENCE
    for line in (line.decode().rstrip("\n") for line in response):
        assert time.monotonic() < deadline, "the stream did not bring what was awaited"
        name, _, value = line.partition(": ")
        fields[name] = value
        if not line and ("id" in fields or "event" in fields):
            yield fields.get("event"), fields.get("id"), json.loads(fields.get("data", "null"))
        fields = fields if line else {}


def task_path(name, more=""):
    return f"/api/tasks/{quote(name, safe='')}{more}"


@contextmanager
def console(mission, faults=None, listening=None, **options):
    """Yields a `Client`, whose `fleet` is the `PacedFleet`. It can `stop` and `start` again."""
    fleet = PacedFleet(mission, faults, **options)

    def start(listening):
        return server.enter_context(serving(console_app(fleet, TOKENS), listening))

    try:
        with ExitStack() as server:
            client = Client(start(listening or Listening()).url)
            client.fleet, client.stop = fleet, server.close
            client.start = lambda: start(Listening(port=client.port))
            wait_until(lambda: fleet.has_started, "the mission's first status")
            yield client
    finally:
        fleet.stop()


def redeemed(address):
    """A `Client` with the token that a browser would get."""
    client = Client(*address.split("/#code="))
    client.token = client.ok("POST", "/api/login")["token"]
    return client


def client_in(text, name="(?:Console|Editor)"):
    """For the address that a command has printed."""
    found = re.search(rf"{name}: (http\S+)\n", text)
    return found and redeemed(found[1])


@contextmanager
def editing(*words, prefix=(), **options):
    """`gavel edit` as a user starts it. Yields a `Client`, with the `process`."""
    command = [*prefix, sys.executable, "-m", "gavel", "edit", *map(str, words), "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            client = client_in(printed := process.stdout.readline())
            assert client, process.stderr.read()
            client.process, client.printed = process, printed
            yield client
        finally:
            process.terminate()
