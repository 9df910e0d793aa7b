"""Chromium and Firefox, and a page in either as a user meets it."""

import functools
import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.fleets import wait_until

AXE = "npm:axe-core@4.14.1"
AUDIT = """const done = arguments[0];
axe.run({ iframes: false, resultTypes: ["violations"] }).then(({ violations }) => done(violations
  .filter(({ impact }) => ["serious", "critical"].includes(impact))
  .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`))),
  (error) => done([String(error)]));
"""
OVERPRINTS = """
const boxes = [...document.querySelectorAll(arguments[0])]
  .map((node) => [node.textContent, node.getBoundingClientRect()]).filter(([, box]) => box.width);
const isOver = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
  Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
return [boxes.length, boxes.flatMap(([name, a], index) =>
  boxes.slice(index + 1).filter(([, b]) => isOver(a, b)).map(([other]) => [name, other]))];
"""


@functools.cache
def _axe_source():
    """Deno fetches it from the npm registry once, and keeps it in the virtual environment."""
    deno = pytest.importorskip("deno", reason="needs Deno: run make setup")
    script = f'import axe from "{AXE}"; console.log(axe.source)'
    own = {"DENO_DIR": str(Path(sys.prefix, "deno")), "DENO_NO_UPDATE_CHECK": "1"}
    command = [deno.find_deno_bin(), "eval", "--no-lock", script]
    done = subprocess.run(command, env=os.environ | own, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def serious_violations(browser):
    """What axe-core finds serious or critical in the page as it is now."""
    if not browser.execute_script("return Boolean(window.axe)"):
        browser.execute_script(_axe_source())
    return browser.execute_async_script(AUDIT)


def _webdriver():
    return pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium")


def _program(*names):
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    webdriver, driver = _webdriver(), _program("chromedriver")
    program = _program("chromium", "chromium-browser", "google-chrome")
    if not (program and driver):
        pytest.skip("needs Chromium on PATH: apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (
        *("--headless=new", "--disable-dev-shm-usage", "--window-size=1280,1500"),
        *["--no-sandbox"] * (os.geteuid() == 0),  # Its sandbox refuses to run as root.
        *("--disable-gpu", "--disable-background-networking", "--disable-component-update"),
        # Keeps the browser's own traffic at home.
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.get("about:blank")
        yield chrome


@contextmanager
def firefox():
    """Its `errors` are those that pages' scripts have thrown."""
    webdriver, driver = _webdriver(), _program("geckodriver")
    if not ((program := _program("firefox-esr", "firefox")) and driver):
        pytest.skip("needs Firefox on PATH, and geckodriver, which conda-forge has")
    options = webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = program, True
    options.add_argument("--headless")
    with socket.socket() as nowhere:
        # All but loopback goes to a proxy that never listens, which keeps the browser at home.
        nowhere.bind(("127.0.0.1", 0))
        port = nowhere.getsockname()[1]
        proxy = {"type": 1, "failover_direct": False, "allow_bypass": False}
        proxy |= {"http": "127.0.0.1", "http_port": port, "ssl": "127.0.0.1", "ssl_port": port}
        for name, value in proxy.items():
            options.set_preference(f"network.proxy.{name}", value)
        options.set_preference("network.dns.disabled", True)
        with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as fox:
            fox.errors = []
            fox.script.add_javascript_error_handler(fox.errors.append)
            yield fox


@pytest.fixture(scope="session")
def running_chromium():
    with chromium() as chrome:
        yield chrome


@pytest.fixture
def browser(running_chromium):
    """All tests share one. Each finds it on a blank page, with empty logs."""
    chrome = running_chromium
    for log in ("browser", "performance"):
        chrome.get_log(log)
    yield chrome
    chrome.get("about:blank")
    chrome.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    chrome.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})
    chrome.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@pytest.fixture
def page(browser):
    """At the test's end, no script may have failed or been blocked."""
    yield Page(browser)
    browser.get("about:blank")
    assert [line for line in browser.get_log("browser") if line["source"] != "network"] == []


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, address, width=1280, height=900, has_touch=False):
        self.browser.get("about:blank")
        self.resize(width, height)
        if self.browser.name != "firefox":
            touch = {"enabled": has_touch}
            self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", touch)
        self.browser.get(address)

    def resize(self, width, height=900):
        size = {"width": width, "height": height}
        if self.browser.name == "firefox":
            tab = self.browser.current_window_handle
            self.browser.browsing_context.set_viewport(context=tab, viewport=size)
        else:
            screen = size | {"deviceScaleFactor": 1, "mobile": False}
            self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def audit(self):
        found = serious_violations(self.browser)
        assert not found, "\n".join(found)

    def run(self, script, *arguments):
        if self.browser.name == "firefox":  # Its driver's own scripts see no `const` of the page.
            self.browser.script.execute(f"() => {{ window.ran = function () {{ {script} }}; }}")
            script = "return window.ran(...arguments)"
        return self._query(script, *arguments)

    def _query(self, script, *arguments):
        """For a script that needs only the document. It also works in a frame."""
        return self.browser.execute_script(script, *arguments)

    def texts(self, selector):
        """Of all that is shown, with single spaces."""
        script = """return [...document.querySelectorAll(arguments[0])]
            .filter((node) => node.checkVisibility() && node.getClientRects().length)
            .map((node) => node.innerText ?? node.textContent)"""
        return [" ".join(text.split()) for text in self._query(script, selector)]

    def see(self, selector, *words):
        """Waits for one that shows all the words."""

        def found():
            seen[:] = self.texts(selector)
            return any(all(word in text for word in words) for text in seen)

        seen = []
        try:
            wait_until(found, f"{words} in {selector}")
        finally:
            print(selector, seen[:5])

    def see_none(self, selector):
        wait_until(lambda: not self.texts(selector), f"{selector} to go")

    def find(self, selector, label=None):
        """Waits for one that is shown and enabled, and has this text."""
        script = """return [...document.querySelectorAll(arguments[0])].find((node) =>
            node.checkVisibility() && !node.disabled && !node.ariaDisabled &&
            !node.getAnimations().some(({ id }) => id === "settling") &&
            (arguments[1] == null || node.textContent.trim() === arguments[1]))"""
        return wait_until(lambda: self._query(script, selector, label), f"{selector} {label or ''}")

    def click(self, selector, label=None):
        node = self.find(selector, label)
        self._query("arguments[0].scrollIntoView({ block: 'center' })", node)
        node.click()

    def type(self, selector, text):
        """In place of what is there, and then leaves the field."""
        from selenium.webdriver import Keys

        field = self.find(selector)
        field.send_keys(Keys.CONTROL, "a")
        field.send_keys(Keys.DELETE, text, Keys.TAB)

    def press(self, *keys):
        from selenium.webdriver import ActionChains

        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def choose_file(self, path):
        self.browser.find_element("id", "file").send_keys(str(path))

    def drop_file(self, path):
        """As from a file manager, through Chromium's own handling of a drag."""
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            event = {"type": kind, "x": 200, "y": 200, "data": data}
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent", event)

    def pixels(self, x, y):
        """Where in the window the map has these metres of the floor that it shows."""
        script = """const root = document.getElementById("map");
            root.scrollIntoView({ block: "nearest" });
            const { e, f, a, d } = root.querySelector(".ground").getScreenCTM();
            const x = arguments[0] + (floor.storey ? building.spacing * floor.storey : 0);
            return [Math.round(e + a * x), Math.round(f + d * arguments[1])];"""
        return self.run(script, x, y)

    def click_map(self, x, y):
        self.drag(self.pixels(x, y))

    def drag(self, *points):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        actions = ActionBuilder(self.browser, duration=0)
        actions.pointer_action.move_to_location(*points[0]).pointer_down()
        for point in points[1:]:
            actions.pointer_action.move_to_location(*point)
        actions.pointer_action.pointer_up()
        actions.perform()

    def overprints(self, selector):
        """How many such labels are shown, and the pairs that cover each other."""
        return self.run(OVERPRINTS, selector)
