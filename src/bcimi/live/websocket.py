"""A WebSocket for browser games. It is on loopback, and needs a token and a known origin."""

import hmac
import json
import logging
import queue
import re
import secrets
import threading
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from bcimi._arrays import check_count
from bcimi._extras import extra
from bcimi.live.controls import Controls
from bcimi.live.outputs import Update, message_of
from bcimi.live.server import LONGEST_MESSAGE
from bcimi.live.sources import STALL, log, now

LOCAL = re.compile(r"https?://(localhost|127\.0\.0\.1|\[::1\])(:\d+)?")
TICK = 0.05  # seconds for which a game's message may wait


class WebSocketOutput:
    """A JSON message for each window, as `UDPOutput` sends, to every game that has connected.

    A game may send ``{"paused": true}`` or ``{"sensitivity": 2}``, which set the `Controls`. One
    that falls a second behind is disconnected.

    Parameters
    ----------
    port : int
        On 127.0.0.1. 0 takes a free one.
    origins : sequence of str, default=()
        The sites whose pages may connect, as "https://example.org", besides those served from this
        computer. "null" is a page opened from a file, or any sandboxed frame.
    token : str, default=None
        The secret in the address: 16 or more letters, digits, "-" or "_". None draws a new one.

    Attributes
    ----------
    url : str
        ``ws://127.0.0.1:PORT/TOKEN``, once it is open. It is logged too.

    Examples
    --------
    >>> from bcimi.live import WebSocketOutput
    >>> games = WebSocketOutput(0, origins=["https://example.org"])
    >>> games.open([], 2.0)
    >>> games.url
    'ws://127.0.0.1:...'
    >>> games.close()
    """

    def __init__(self, port: int, *, origins: Sequence[str] = (), token: str | None = None) -> None:
        extra("websockets", "live")
        self._port = check_count(port, "the WebSocket's port", 0, 65535)
        given = [origins] if isinstance(origins, str) else origins
        self._origins = [origin.lower().removesuffix("/") for origin in given]
        for origin in self._origins:
            if not re.fullmatch(r"null|[a-z][\w+.-]*://[^/*\s]+", origin):
                raise ValueError(f"an origin is a site, as https://example.org, but not {origin!r}")
        self._token = secrets.token_urlsafe(24) if token is None else token
        if not re.fullmatch(r"[\w-]{16,}", self._token, re.ASCII):
            raise ValueError("the token must be 16 or more letters, digits, - or _")
        self._controls, self._closing = Controls(), threading.Event()
        self._games = set[queue.SimpleQueue[tuple[str, float]]]()
        self._server: Any = None

    def open(self, columns: Sequence[str], rate: float) -> None:
        """Start listening.

        Parameters
        ----------
        columns : sequence of str
            The keys of `Update.row`.
        rate : float
            Windows a second.
        """
        from websockets.sync.server import serve

        (silent := logging.Logger(__name__)).disabled = True  # its lines would hold the token
        options: Any = {"max_size": LONGEST_MESSAGE, "compression": None, "close_timeout": 1}
        options |= {"process_request": self._refusal, "server_header": None, "logger": silent}
        try:
            self._server = serve(self._serve, "127.0.0.1", self._port, **options)
        except OSError as error:
            raise ValueError(
                f"port {self._port} cannot be opened ({error.strerror}); choose another"
            ) from None
        port = self._server.socket.getsockname()[1]
        self._hosts = [f"127.0.0.1:{port}"], [f"localhost:{port}"]
        self.url = f"ws://127.0.0.1:{port}/{self._token}"
        self._closing.clear()
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        log.info("games can connect to %s", self.url)

    def send(self, update: Update) -> None:
        """Pass one window on, without waiting for any game.

        Parameters
        ----------
        update : Update
            The window.
        """
        for waiting in self._games.copy():
            waiting.put((message_of(update), now()))

    def close(self) -> None:
        """Send what is left, and disconnect."""
        self._closing.set()
        deadline = now() + STALL
        while self._games and now() < deadline:
            threading.Event().wait(TICK / 5)
        if self._server:  # a game that reads nothing could block this
            (closer := threading.Thread(target=self._server.shutdown, daemon=True)).start()
            closer.join(STALL)

    def _refusal(self, connection: Any, request: Any) -> Any:
        """Host is checked, as any site's name can be led here. Only browsers send an origin."""
        origins = request.headers.get_all("Origin")
        if not all(LOCAL.fullmatch(own) or own in self._origins for own in origins):
            return connection.respond(HTTPStatus.FORBIDDEN, "Allow this site with --origin.\n")
        known = hmac.compare_digest(ascii(request.path), ascii(f"/{self._token}"))
        if not known or request.headers.get_all("Host") not in self._hosts:
            return connection.respond(HTTPStatus.FORBIDDEN, "Use the address that bcimi printed.\n")
        return None

    def _serve(self, connection: Any) -> None:
        self._games.add(waiting := queue.SimpleQueue[tuple[str, float]]())
        try:
            while not (self._closing.is_set() and waiting.empty()):
                with suppress(queue.Empty):
                    text, moment = waiting.get(timeout=TICK)
                    if now() - moment > STALL:
                        return connection.close(1008, "too slow: its commands would be stale")
                    connection.send(text)
                with suppress(TimeoutError, ValueError, RecursionError):
                    if isinstance(message := json.loads(connection.recv(0)), dict):
                        self._controls._take(message)
        finally:
            self._games.discard(waiting)
