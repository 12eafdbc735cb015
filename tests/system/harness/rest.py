"""A client of the REST API."""

import http.client
import json
import ssl
from dataclasses import dataclass
from typing import Any

from .process import PATIENCE_S


@dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode()

    def json(self) -> Any:
        return json.loads(self.body)


class RestClient:
    """A path with no leading slash is under /api/v1/."""

    def __init__(
        self, port: int, token: str | None = None, tls: ssl.SSLContext | None = None, host: str = "127.0.0.1"
    ) -> None:
        self.host = host
        self.port = port
        self.token = token
        self._tls = tls

    def request(self, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None) -> Response:
        """Returns whatever the status. Bytes and text are sent as they are, anything else as JSON."""
        sent = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        if body is not None:
            sent["Content-Type"] = "application/json"
            if not isinstance(body, bytes):
                body = (body if isinstance(body, str) else json.dumps(body)).encode()
        if self._tls:
            connection = http.client.HTTPSConnection(self.host, self.port, timeout=PATIENCE_S, context=self._tls)
        else:
            connection = http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE_S)
        try:
            target = path if path.startswith("/") else f"/api/v1/{path}"
            connection.request(method, target, body, sent | (headers or {}))
            reply = connection.getresponse()
            return Response(reply.status, reply.headers, reply.read())
        finally:
            connection.close()

    def call(self, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None) -> Any:
        """Requires success, and returns the reply's JSON, if any."""
        response = self.request(method, path, body, headers)
        assert 200 <= response.status < 300, f"{method} {path}: {response.status} {response.text}"
        return response.json() if response.body else None

    def get(self, path: str) -> Any:
        return self.call("GET", path)

    def post(self, path: str, body: Any = None) -> Any:
        return self.call("POST", path, {} if body is None else body)

    def login(self, user: str, password: str) -> "RestClient":
        self.token = self.post("login", {"user": user, "password": password})["token"]
        return self

    def save(self, config: Any, etag: str = "*") -> Response:
        return self.request("PUT", "config", config, {"If-Match": etag})
