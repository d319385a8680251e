"""The page's server. It listens on loopback, and answers only its own page, by a secret token."""

import hmac
import json
import secrets
import socketserver
import threading
from collections import Counter, deque
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any, Self

from bcimi.live.sources import now

TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
TOPICS = "events", "signals"  # the streams of states
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
LONGEST_MESSAGE = 1024  # bytes


class PageServer(socketserver.ThreadingTCPServer):
    """`publish` gives pages the latest state. `messages` holds theirs, and when each came."""

    daemon_threads = True

    def __init__(self, index: str = "index.html") -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        folder = files("bcimi.live").joinpath("page")
        self.files = {own.name: own for own in folder.iterdir() if own.name.endswith(("css", "js"))}
        self.files[""] = folder.joinpath(index)
        if index != "index.html":
            self.files["operator"] = folder.joinpath("operator.html")
        self.token, port = secrets.token_urlsafe(24), self.server_address[1]
        self.hosts = f"127.0.0.1:{port}", f"localhost:{port}"
        self.url = f"http://{self.hosts[0]}/{self.token}/"
        self.messages: deque[tuple[dict[str, Any], float]] = deque(maxlen=1000)
        self.changed, self.closing, self.listeners = threading.Condition(), False, Counter[str]()
        self.states: dict[str, dict[str, Any]] = {topic: {} for topic in TOPICS}

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self.changed:
            self.closing = True
            self.changed.notify_all()
            self.changed.wait_for(lambda: not self.listeners.total(), 1)  # they send the last one
        self.shutdown()
        self.server_close()

    def publish(self, state: dict[str, Any], topic: str = "events") -> None:
        """Never waits for a page: a slow one skips states."""
        with self.changed:
            if state != self.states[topic]:
                self.states[topic] = state
                self.changed.notify_all()


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout, disable_nagle_algorithm = 10, True

    def handle(self) -> None:
        with suppress(OSError):  # a tab may close at any time
            super().handle()

    def log_message(self, *_: object) -> None:
        """The lines would hold the token."""

    def do_GET(self) -> None:
        if (name := self._admitted()) in TOPICS:
            self._answer(HTTPStatus.OK, "text/event-stream")
            self._send_states(str(name))
        elif name is not None and (file := self.server.files.get(name)):
            self._answer(HTTPStatus.OK, TYPES[file.name.rpartition(".")[2]])
            self.wfile.write(file.read_bytes())
        else:
            self._answer(HTTPStatus.FORBIDDEN if name is None else HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        arrival = now()
        if (name := self._admitted()) != "message":
            return self._answer(HTTPStatus.FORBIDDEN if name is None else HTTPStatus.NOT_FOUND)
        with suppress(ValueError, RecursionError):
            length = int(self.headers.get("Content-Length", ""))
            if 0 < length <= LONGEST_MESSAGE and isinstance(
                message := json.loads(self.rfile.read(length)), dict
            ):
                self.server.messages.append((message, arrival))
                return self._answer(HTTPStatus.NO_CONTENT)
        self._answer(HTTPStatus.BAD_REQUEST)

    def _admitted(self) -> str | None:
        """Return what is asked for. Host is checked, as any site's name can be led here."""
        token, slash, name = self.path.removeprefix("/").partition("/")
        host, site = self.headers.get("Host"), self.headers.get("Sec-Fetch-Site", "none")
        own = host in self.server.hosts and self.headers.get("Origin") in (None, f"http://{host}")
        own &= site in ("none", "same-origin") or (
            name in ("", "operator") and self.command == "GET"
        )
        known = hmac.compare_digest(token.encode(), self.server.token.encode())
        return name if own and known and slash else None

    def _answer(self, status: HTTPStatus, kind: str = "text/plain") -> None:
        self.send_response(status)
        for name, value in (HEADERS | {"Content-Type": f"{kind}; charset=utf-8"}).items():
            self.send_header(name, value)
        self.end_headers()
        if status == HTTPStatus.FORBIDDEN:
            self.wfile.write(b"Open the whole address that bcimi printed.\n")

    def _send_states(self, topic: str) -> None:
        server, sent, closing = self.server, None, False

        def is_new() -> bool:
            return server.states[topic] is not sent or server.closing

        with server.changed:
            server.listeners[topic] += 1
        try:
            while not closing:
                with server.changed:
                    server.changed.wait_for(is_new, 1)
                    sent, closing = server.states[topic], server.closing
                self.wfile.write(f"data: {json.dumps(sent)}\n\n".encode())
        finally:
            with server.changed:
                server.listeners[topic] -= 1
                server.changed.notify_all()
