"""Each task's end reaches the receiver, signed and in order, whatever is down for a while."""

import asyncio
import base64
from contextlib import closing, contextmanager

import pytest

from gavel.console.live import task_ends, webhook
from gavel.console.live.api import console_app
from gavel.console.live.outbox import Letter
from gavel.console.live.view import Signal
from gavel.console.live.webhook import Webhook
from gavel.console.web.server import Listening, serving
from gavel.errors import InputError
from gavel.protocol.auctioneer import status
from gavel.protocol.requests import Cancel, Submit
from tests.support.console import NEVER, TOKENS, Client, PacedFleet
from tests.support.fleets import PATIENCE, wait_until
from tests.support.receiver import SECRET, Receiver
from tests.support.runs import task


@pytest.fixture
def fleet(two_robots, monkeypatch, tmp_path):
    """Its status lists only the last two ended tasks, and it outlives its consoles."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr(status, "_RECENTLY_ENDED", 2)
    monkeypatch.setattr(webhook, "_FIRST_PAUSE", 0.02)
    monkeypatch.setattr(webhook, "_LONGEST_PAUSE", 0.1)
    fleet = PacedFleet(two_robots, history=2)
    fleet.listen(lambda _: None)
    yield fleet
    fleet.stop()


@contextmanager
def sending(fleet, receiver):
    hook = Webhook(receiver.url, {"GAVEL_WEBHOOK_SECRET": SECRET})
    with closing(hook), serving(console_app(fleet, TOKENS, hook), Listening()) as address:
        yield Client(address.url)


def cancel(fleet, names):
    """Tasks that end in this order. Returns what the receiver should then get."""
    fleet.ask(Submit(0, tuple(task(name, 1, earliest_start=NEVER) for name in sorted(names))))
    for name in names:
        assert fleet.ask(Cancel(0, name)).result(PATIENCE)[0].accepted
    return [("task.cancelled", name) for name in names]


def test_the_signature_is_that_of_the_standards_own_example():
    key = base64.b64decode("MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    letter = Letter("msg_p5jXN8AQM9LWM0D4loKWxJek", b'{"test": 2432232314}')
    signed = webhook.signature(key, letter, 1614265330)
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_no_end_is_missed_while_the_receiver_the_console_or_the_auctioneer_is_down(fleet, capfd):
    with Receiver() as receiver:
        with sending(fleet, receiver) as api:
            api.ok("POST", "/api/tasks", {"id": "look", "at": "lab"})
            expected = receiver.ends(1)
            assert expected == [("task.succeeded", "look")]
            with pytest.raises(InputError, match="another console sends to this URL"):
                Webhook(receiver.url, {})
            for receiver.status in (None, 503, 302):
                expected += cancel(fleet, [f"during {receiver.status}"])
                tries = receiver.tries
                wait_until(lambda: receiver.tries > tries + 1, "another try")  # noqa: B023
            wanted = ("gavel_webhook_backlog 3", 'gavel_needs{kind="webhook"} 1')
            wait_until(lambda: all(w in api.ok("GET", "/metrics") for w in wanted), "the backlog")
        expected += cancel(fleet, "edcba")
        fleet.freeze("auctioneer")
        expected += cancel(fleet, "zyx")
        receiver.status = 204
        with sending(fleet, receiver):
            assert receiver.ends(len(expected)) == expected
        assert [each["number"] for each in receiver.taken.values()] == list(range(1, 13))
    told = capfd.readouterr().err
    assert "3 webhooks are kept" in told
    assert "hidden" not in told


def test_ends_that_the_history_no_longer_has_are_told_as_lost(fleet, monkeypatch):
    monkeypatch.setattr(task_ends, "_GAP_SECONDS", 0.0)
    fleet.history_days = 1e-9
    cancel(fleet, "abcd")
    fleet.ask(Submit(0, tuple(task(name, 1, robot="tb1") for name in "ef"))).result(PATIENCE)
    wait_until(
        lambda: fleet.virtual.machines["auctioneer"].journal.header.archived.cancelled == 4, ""
    )
    with Receiver() as receiver, sending(fleet, receiver):
        assert [kind for kind, _ in receiver.ends(3)] == ["tasks.lost", *["task.succeeded"] * 2]
        assert next(iter(receiver.taken.values()))["data"] == {"count": 4}


@pytest.mark.parametrize("turns", range(4))
def test_a_wait_that_is_cancelled_just_after_a_notice_ends(turns):
    """Or the console, which cancels its webhook's waits, would never stop."""

    async def is_cancelled():
        changed = Signal()
        wait = asyncio.ensure_future(changed.until(lambda: False, 0.2))
        for _ in range(3):
            await asyncio.sleep(0)
        changed.notify()
        for _ in range(turns):
            await asyncio.sleep(0)
        wait.cancel()
        await asyncio.wait([wait])
        return wait.cancelled()

    assert asyncio.run(is_cancelled())


@pytest.mark.parametrize(
    ("url", "secret", "cause"),
    [
        ("127.0.0.1/hook", SECRET, "takes a URL"),
        ("http://127.0.0.1:port/", SECRET, "takes a URL"),
        ("http://127.0.0.1/", "hunter2", "24 or more bytes"),
    ],
)
def test_a_bad_address_or_a_weak_secret_is_refused(url, secret, cause):
    with pytest.raises(InputError, match=cause):
        Webhook(url, {"GAVEL_WEBHOOK_SECRET": secret})
