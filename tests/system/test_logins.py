"""Passwords, cookies, guests, and a console that changes under its user."""

import resource
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import ADMIN_PASSWORD, RestClient, free_port, proxy
from harness.certificates import Authority


def try_login(client, user, password):
    return client.request("POST", "login", {"user": user, "password": password})


def with_web(daemon, **keys):
    return daemon.config | {"web": daemon.config["web"] | keys}


def trusting(certificate, port, token=None):
    return RestClient(port, token, ssl.create_default_context(cafile=certificate))


def test_the_first_start_makes_a_password_and_says_where_it_is(bridge):
    daemon = bridge(web=True, password=None)
    file = daemon.state_dir / "initial-admin-password"
    daemon.wait_for_log(str(file))
    password = file.read_text().strip()
    assert password not in daemon.log()
    assert try_login(daemon.rest(), "admin", "").status == 401
    daemon.stop()
    assert try_login(daemon.start().rest(), "admin", password).status == 200


def test_a_new_password_ends_the_other_logins_but_no_token(bridge):
    daemon = bridge(web=True)
    other = daemon.rest().login("admin", ADMIN_PASSWORD)
    monitor = daemon.rest(other.post("tokens", {"name": "monitor"})["token"])
    daemon.admin.call("PUT", "users/admin/password", {"password": "the second password"})
    assert [client.request("GET", "status").status for client in (daemon.admin, other, monitor)] == [200, 401, 200]

    daemon.set_password("admin", "the third password")
    assert daemon.admin.request("GET", "status").status == 401
    assert try_login(other, "admin", "the second password").status == 401
    assert try_login(other, "admin", "the third password").status == 200
    kept = daemon.log() + "".join(file.read_text("latin-1") for file in daemon.state_dir.iterdir() if file.is_file())
    assert "second password" not in kept and monitor.token not in kept


def test_the_login_that_changes_the_password_is_never_refused_meanwhile(bridge):
    admin = bridge(web=True).admin
    statuses = set()
    with ThreadPoolExecutor() as pool:
        for number in range(8):
            change = pool.submit(admin.call, "PUT", "users/admin/password", {"password": f"password {number}"})
            while not change.done():
                statuses.add(admin.request("GET", "status").status)
            change.result()
    assert statuses == {200}


def test_wrong_guesses_do_not_lock_the_admin_out(bridge):
    daemon = bridge(web=True)
    assert [try_login(daemon.rest(), "admin", "a wrong guess").status for _ in range(4)] == [401] * 4
    assert [entry["ok"] for entry in daemon.admin.get("audit")][:2] == [True, False]


def test_the_cookie_is_guarded_and_dies_at_logout(bridge):
    daemon = bridge(web=True)
    browser = daemon.rest()
    cookie, *attributes = try_login(browser, "admin", ADMIN_PASSWORD).headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(attributes)
    own = {"Cookie": cookie, "Origin": f"http://127.0.0.1:{daemon.web_port}"}
    assert browser.request("POST", "routers/restart", headers=own | {"Origin": "http://other.example"}).status == 403
    assert browser.request("GET", "status", headers=own | {"Host": "other.example"}).status == 403
    assert browser.request("POST", "logout", headers=own).status == 200
    assert browser.request("GET", "status", headers=own).status == 401


def test_guest_access_follows_the_configuration_at_once(bridge):
    daemon = bridge({"web": {"guest": "password"}})
    daemon.set_password("guest", "a guest's password")
    guest, stranger = daemon.rest().login("guest", "a guest's password"), daemon.rest()
    for mode, expected in (("open", [200, 200]), ("password", [200, 401]), ("off", [401, 401])):
        assert daemon.admin.save(with_web(daemon, guest=mode)).status == 200
        assert [client.request("GET", "/metrics").status for client in (guest, stranger)] == expected
        assert stranger.request("POST", "routers/restart").status == 401
    assert try_login(stranger, "guest", "a guest's password").status == 401


def test_the_console_moves_itself_and_a_failed_move_changes_nothing(bridge, cleanup):
    daemon = bridge(web=True)
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    refused = daemon.admin.save(with_web(daemon, listen=f"127.0.0.1:{taken}"))
    assert (refused.status, refused.json()["errors"][0]["at"]) == (422, "/web/listen")

    port = free_port()
    moved = with_web(daemon, listen=f"127.0.0.1:{port}")
    assert daemon.admin.save(moved | {"ethernet": {"listen": [f"127.0.0.1:{taken}"]}}).status == 422
    assert daemon.admin.save(moved).status == 200
    with pytest.raises(ConnectionRefusedError):
        daemon.admin.get("status")

    admin = RestClient(port, daemon.admin.token)
    assert admin.save({key: value for key, value in moved.items() if key != "web"}).status == 200
    with pytest.raises(ConnectionRefusedError):
        admin.get("status")
    daemon.reload()
    assert daemon.admin.get("me")["role"] == "admin"


def test_https_is_switched_on_live_and_keeps_its_certificate(bridge, folder):
    daemon = bridge(web=True)
    assert daemon.admin.save(with_web(daemon, tls="self-signed")).status == 200
    assert "https://" in daemon.admin.request("GET", "status").json()["error"]
    assert (daemon.state_dir / "console.key").stat().st_mode & 0o777 == 0o600

    admin = trusting(daemon.state_dir / "console.crt", daemon.web_port)
    daemon.stop()
    daemon.start()
    assert "Secure" in try_login(admin, "admin", ADMIN_PASSWORD).headers["Set-Cookie"]

    authority = Authority(folder / "authority")
    own, other = authority.issue("console", days=10), authority.issue("other")
    admin.login("admin", ADMIN_PASSWORD)
    assert admin.save(with_web(daemon, tls={"certificate": str(own.certificate), "key": str(other.key)})).status == 422
    assert admin.save(with_web(daemon, tls={"certificate": str(own.certificate), "key": str(own.key)})).status == 200
    (warning,) = trusting(authority.certificate, daemon.web_port, admin.token).get("status")["warnings"]
    assert "expires" in warning


def test_a_disk_that_takes_nothing_is_named_and_stops_nothing(bridge, modbus_server):
    daemon = bridge(proxy(modbus_server().port), web=True)
    limits = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    for response in (
        daemon.admin.request("POST", "tokens", {"name": "monitor"}),
        daemon.admin.request("PUT", "users/admin/password", {"password": "never stored"}),
        daemon.admin.save(daemon.config | {"system": {"name": "never stored"}}),
    ):
        assert response.status == 507 and "File too large" in response.json()["error"]
    assert any("audit.log" in warning for warning in daemon.admin.get("status")["warnings"])
    assert daemon.modbus().read(1, 3, function=4) == [3]

    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, limits)
    admin = daemon.rest().login("admin", ADMIN_PASSWORD)
    daemon.wait_for(lambda: admin.get("status")["warnings"] == [], "the warnings had gone")
    assert "token.create" in (daemon.state_dir / "audit.log").read_text()
