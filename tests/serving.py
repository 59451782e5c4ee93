"""The page of `serve`, in a thread of this process, and a client for it."""

import http.client
import json
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

from patience import PATIENCE

from placement.app.server import serving


@dataclass
class Client:
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def query(self):
        return urlsplit(self.address).query

    def request(self, target, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request("GET" if body is None else "POST", target, body, headers or {})
        with connection.getresponse() as response:
            found = response.status, response.read()
        connection.close()
        return found

    def ask(self, path, order=None):
        target = f"/{path}{'&' if '?' in path else '?'}{self.query}"
        status, content = self.request(target, None if order is None else json.dumps(order))
        return json.loads(content) | {"status": status}

    def settled(self):
        deadline = time.monotonic() + PATIENCE
        while self.ask("status")["job"] and time.monotonic() < deadline:
            time.sleep(0.02)
        return self.ask("state")

    def edit(self, action, **order):
        answer = self.ask("edit", {"version": self.ask("status")["version"], "action": action} | order)
        return answer if "error" in answer else self.settled()


@contextmanager
def served(folder):
    with serving(folder) as (server, listener, address):
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield Client(address)
        finally:
            server.should_exit = True
            thread.join()
