"""The real daemon against oversized, endless and stalled HTTP. tests/web has the time limits, made short."""

import contextlib
import gzip
import http.client
import json
import resource
import select
import socket
import ssl
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import PATIENCE_S, SANITIZED, RestClient, proxy, wait_until

MIB = 1 << 20


def connect(daemon):
    return socket.create_connection(("127.0.0.1", daemon.web_port), PATIENCE_S)


def flood(daemon, start, piece):
    """Sends `piece` over and over until the server answers. Returns the status and the message."""
    with connect(daemon) as connection:
        connection.sendall(start.encode())
        for _ in range(64 * MIB // len(piece)):
            if select.select([connection], [], [], 0)[0]:
                break
            with contextlib.suppress(ConnectionError):
                connection.sendall(piece)
        response = http.client.HTTPResponse(connection)
        response.begin()
        return response.status, json.load(response)["error"]


def upload_head(token, framing):
    return f"POST /api/v1/config/check HTTP/1.1\r\nAuthorization: Bearer {token}\r\n{framing}\r\n\r\n"


def test_bodies_stop_at_4_mib_however_they_are_framed(bridge):
    daemon = bridge(web=True)
    admin = daemon.admin
    largest = b'{"version": 1}'.ljust(4 * MIB)
    zipped = {"Content-Encoding": "gzip"}
    assert admin.request("POST", "config/check", largest).status == 200
    assert admin.request("POST", "config/check", gzip.compress(largest), zipped).status == 200
    assert admin.request("POST", "config/check", gzip.compress(largest + b" "), zipped).status == 413
    assert admin.request("POST", "config/check", gzip.compress(bytes(50 * MIB), 1), zipped).status == 413
    assert admin.request("POST", "config/check", b"x", {"Content-Encoding": "br"}).status == 415
    assert admin.request("POST", "login", largest[: MIB // 8]).status == 413

    chunked, chunk = "Transfer-Encoding: chunked", b"10000\r\n" + b" " * 0x10000 + b"\r\n"
    too_large = (413, "the body is larger than the limit of 4 MiB")
    assert flood(daemon, upload_head(admin.token, chunked), chunk) == too_large
    assert flood(daemon, upload_head(admin.token, f"Content-Length: {1 << 70}"), chunk) == too_large
    assert flood(daemon, upload_head("wrong", chunked), chunk)[0] == 401


def test_endless_lines_and_headers_are_refused(bridge):
    daemon = bridge(web=True)
    for start, piece in (("GET /", b"x"), ("GET / HTTP/1.1\r\nX: ", b"x"), ("GET / HTTP/1.1\r\n", b"X: x\r\n")):
        status, message = flood(daemon, start, piece * 1024)
        assert status == 431 and "16 KiB" in message


@pytest.mark.parametrize("count", [100, 400])
def test_stalled_connections_delay_nobody(bridge, modbus_server, count):
    daemon = bridge(proxy(modbus_server().port), web=True)
    admin, before = daemon.admin, daemon.idle_descriptors()
    beginnings = [b"", b"GET / HTTP/1.1\r\nX", b"POST /api/v1/login HTTP/1.1\r\nContent-Length: 99\r\n\r\n{"]
    with contextlib.ExitStack() as stack:
        stalled = [stack.enter_context(connect(daemon)) for _ in range(count)]
        for number, connection in enumerate(stalled):
            with contextlib.suppress(ConnectionError):
                connection.sendall(beginnings[number % 3])
        assert admin.get("status")["name"] == "Bridge"
        with daemon.modbus() as client:
            assert client.read(1, 3, function=4) == [3]
        # The newest has not been dealt with, so those answers waited for no time limit.
        newest = select.poll()
        newest.register(stalled[2::3][-1], select.POLLIN)
        assert newest.poll(0) == []
        wait_until(lambda: daemon.descriptors() <= before + 256 + 2)
    wait_until(lambda: daemon.descriptors() <= before + 2)


def test_the_console_answers_past_a_thousand_descriptors(bridge):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    daemon = bridge(web=True)
    for _ in range(1024):
        daemon.modbus()
    wait_until(lambda: daemon.descriptors() > 1024)
    assert daemon.admin.get("status")["totals"]["client_connections"] > 1000


def test_clients_that_vanish_in_mid_reply_do_no_harm(bridge):
    daemon = bridge({"web": {"tls": "self-signed"}})
    context = ssl.create_default_context(cafile=daemon.state_dir / "console.crt")
    for _ in range(20):
        with context.wrap_socket(connect(daemon), server_hostname="localhost") as connection:
            connection.sendall(b"GET /api/v1/openapi.json HTTP/1.1\r\n\r\n" * 20)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert RestClient(daemon.web_port, tls=context).get("/healthz") == {"link": "none"}


def test_a_stop_waits_for_no_idle_connection(bridge):
    daemon = bridge(web=True)
    with connect(daemon) as connection:
        connection.sendall(upload_head(daemon.admin.token, "Content-Length: 99").encode())
        daemon.admin.get("status")
        daemon.stop()
        with contextlib.suppress(ConnectionError):
            assert b" 408 " not in connection.recv(100)


@pytest.mark.skipif(SANITIZED, reason="a sanitizer has memory of its own")
def test_logins_hash_one_at_a_time_and_give_the_memory_back(bridge):
    daemon = bridge({"web": {"guest": "password"}})
    daemon.set_password("guest", "a guest's password")
    before = daemon.memory_mb()
    guesses = [{"user": user, "password": "wrong"} for user in ["admin", "guest"] * 3]
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda guess: daemon.rest().request("POST", "login", guess).status, guesses)) == {401}
    with open(f"/proc/{daemon.pid}/status") as status:
        (peak_kb,) = (int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    assert 64 < peak_kb / 1000 < before + 100
    assert daemon.memory_mb() < before + 10
