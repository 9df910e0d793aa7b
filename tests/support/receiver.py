"""A receiver of webhooks on this machine, which checks each as Standard Webhooks says."""

import base64
import hashlib
import hmac
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.fleets import wait_until

KEY = bytes(range(32))
SECRET = f"whsec_{base64.b64encode(KEY).decode()}"


class Receiver(ThreadingHTTPServer):
    """It answers with `status`, or with None hangs up. `taken` has each body once, by its id."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook?key=hidden"
        self.status, self.tries, self.taken, self.forged = 204, 0, {}, []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        assert not self.forged

    def ends(self, count):
        """Waits for so many, and returns each one's type and task in the order of arrival."""
        wait_until(lambda: len(self.taken) >= count, f"{count} webhooks")
        return [(each["type"], each["data"].get("task")) for each in list(self.taken.values())]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["Content-Length"])), self.server.status
        id, stamp = self.headers["webhook-id"], self.headers["webhook-timestamp"]
        digest = hmac.new(KEY, f"{id}.{stamp}.".encode() + body, hashlib.sha256).digest()
        is_signed = self.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
        if not is_signed or abs(time.time() - int(stamp)) > 300:
            self.server.forged.append(body)
        if status == 204:
            self.server.taken.setdefault(id, json.loads(body))
        self.server.tries += 1
        if status:
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass
