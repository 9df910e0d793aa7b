"""The tokens stay in their files and in the browser, and the network sees only TLS."""

import hashlib
import os
import re
import ssl
import stat
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from gavel.console.web import codes, limits, private_files
from gavel.console.web.access import Tokens
from gavel.console.web.server import Listening, application, serving
from gavel.errors import InputError
from gavel.mission import dump
from tests.support.analysis import gavel
from tests.support.console import TOKENS, Client, console, editing, redeemed
from tests.support.fleets import wait_until


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


@pytest.fixture
def mission(two_robots, tmp_path):
    (tmp_path / "mission.json").write_text(dump(two_robots))
    return tmp_path / "mission.json"


def forget_everything(page, api):
    page.open(api.url)
    page.run("localStorage.clear(); sessionStorage.clear()")


def test_the_tokens_outlast_a_restart_in_files_that_only_the_user_can_read(own_home):
    tokens, folder = Tokens.of({}), own_home / ".local/state/gavel"
    assert Tokens.of({"GAVEL_TOKEN": ""}) == tokens
    assert [(folder / name).read_text().strip() for name in ("token", "watch-token")] == [
        *(tokens.command, tokens.watch)
    ]
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())]
    assert modes == [0o700, 0o600, 0o600, 0o600]
    (folder / "token").unlink()
    assert Tokens.of({}).command != tokens.command


def test_the_environments_tokens_are_not_written_down():
    Tokens.of({"GAVEL_TOKEN": "mine", "GAVEL_WATCH_TOKEN": "theirs", "GAVEL_CONFIRM_TOKEN": "hers"})
    assert list(private_files.folder().iterdir()) == []


@pytest.mark.parametrize(("name", "mode"), [("token", 0o640), ("watch-token", 0o604), ("", 0o755)])
def test_what_others_can_read_is_not_trusted(name, mode):
    Tokens.of({})
    (path := private_files.folder() / name).chmod(mode)
    with pytest.raises(InputError, match=f"{path} is open to other users"):
        Tokens.of({})


def test_an_emptied_file_is_no_token():
    Tokens.of({})
    (private_files.folder() / "token").write_text("\n")
    with pytest.raises(InputError, match="gavel/token must be"):
        Tokens.of({})


def test_a_code_works_once_at_its_own_server_and_not_for_long(monkeypatch):
    with serving(application(TOKENS, ()), Listening()) as address:
        api = Client(address.url)

        def login(code, **headers):
            return api("POST", "/api/login", Authorization=f"Bearer {code}", **headers)

        code = codes.issue(api.port, "WATCH")
        assert api("GET", "/api/status", Authorization=f"Bearer {code}").status == 401
        assert login(code, Origin="http://shop.example").status == 403
        assert login(code).body["token"] == TOKENS.watch
        others = ("", "../token", "é", TOKENS.watch, codes.issue(api.port + 1, "COMMAND"))
        assert [login(each).status for each in (code, *others)] == [401] * 6
        code = codes.issue(api.port, "COMMAND")
        monkeypatch.setattr(limits, "CODE_SECONDS", -1)
        assert login(code).status == 401


def test_no_token_is_printed_and_no_secret_is_on_the_browsers_command_line(mission, own_home):
    browser, told = own_home / "browser", own_home / "told"
    browser.write_text(f'#!/bin/sh\necho "$@" > {told}.new; mv {told}.new {told}\n')
    browser.chmod(0o700)
    with editing(mission, "--open", env={**os.environ, "BROWSER": str(browser)}) as editor:
        wait_until(told.exists, "the browser")
        opened = urlsplit(told.read_text().strip())
        assert (opened.scheme, opened.fragment, opened.query) == ("file", "", "")
        file = Path(opened.path)
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        assert redeemed(re.search('url=([^"]+)', file.read_text())[1]).token == editor.token

        watcher = redeemed(gavel("address", "--watch").stdout.removeprefix("Editor: ").strip())
        assert watcher("GET", "/api/mission").status == 200
        assert watcher("POST", "/api/save").status == 403
        editor.process.terminate()
        printed = editor.printed + editor.process.stdout.read() + editor.process.stderr.read()
    assert (Tokens.of({}).command, Tokens.of({}).watch) == (editor.token, watcher.token)
    assert not re.search(f"{editor.token}|{watcher.token}", printed)
    assert not file.exists()
    assert "no console or editor" in gavel("address", exit_status=1).stderr


def test_beyond_loopback_it_speaks_only_tls_with_a_certificate_that_it_keeps():
    def certificate_of_a_start():
        with serving(application(TOKENS, ()), Listening(host="0.0.0.0")) as address:
            assert address.url.startswith("https://")
            api = Client(address.url)
            with pytest.raises(ConnectionError):
                api("GET", "/")
            api.tls = ssl.create_default_context(cafile=address.certificate)
            assert api("GET", "/").status == 404
        return Path(address.certificate).read_text()

    assert certificate_of_a_start() == (first := certificate_of_a_start())
    assert "PRIVATE" not in first
    [key] = private_files.folder().glob("*-key.pem")
    os.utime(key, (0, 0))
    assert certificate_of_a_start() != first


def test_it_prints_the_certificates_fingerprint(capsys):
    from gavel.cli.arguments.serving import announced

    flags = {"port": 0, "host": "0.0.0.0", "cert": None, "key": None, "proxy": None, "open": False}
    with announced("Editor", lambda tokens: application(tokens, ()), 0, **flags):
        printed = capsys.readouterr().out
        served = ssl.get_server_certificate(("127.0.0.1", urlsplit(printed.split()[1]).port))
    assert hashlib.sha256(ssl.PEM_cert_to_DER_cert(served)).digest().hex(":").upper() in printed


def test_behind_a_proxy_it_speaks_plain_http_and_gives_the_proxys_address():
    listening = Listening(host="0.0.0.0", proxy="https://fleet.example/gavel/")
    with serving(application(TOKENS, ()), listening) as address:
        assert (address.url, address.certificate) == ("https://fleet.example/gavel", "")
        assert Client(f"http://127.0.0.1:{address.port}")("GET", "/").status == 404
    with pytest.raises(InputError, match="https://"):
        Listening(proxy="http://fleet.example")


def test_a_browser_stays_in_and_a_used_address_lets_no_other_in(page, two_robots):
    from selenium.webdriver import Keys

    with console(two_robots) as api:
        page.open(address := api.address)
        page.see("#link", "Live")
        visited = str(page.browser.execute_cdp_cmd("Page.getNavigationHistory", {}))
        assert (page.browser.current_url, TOKENS.command in visited) == (f"{api.url}/", False)
        page.browser.refresh()
        page.see("#link", "Live")

        page.open(Client(api.url, TOKENS.watch).address)
        page.see("#link", "Live", "watching only")
        first = page.browser.current_window_handle
        page.browser.switch_to.new_window("tab")
        page.open(address)
        page.find("#order-open")
        page.browser.close()
        page.browser.switch_to.window(first)

        forget_everything(page, api)
        page.open(address)
        page.see("#login", "has been used", "gavel address")
        page.find("#token").send_keys(api.address, Keys.ENTER)
        page.see("#link", "Live")
