"""Two bridges on loopback, with the test in keepalived's place. test_keepalived.py has the real one."""

import http.server
import json
import os
import re
import shutil
import signal
import ssl
import threading

import pytest
from harness import ADMIN_PASSWORD, ManualDevice, RestClient, free_port, plant, plc, routes, run, wait_until, write_pdu
from harness.certificates import Authority

HELD, NOT_HELD = "127.0.0.1", "127.99.0.2"


def keepalived(daemon, verb="check", address=HELD, status=0):
    return run("mbpbridge", "keepalived", verb, "--address", address, "--config", daemon.config_path, status=status)


def role_of(daemon):
    return daemon.rest().get("role")


def set_role(daemon, role):
    return daemon.admin.request("PUT", "role", {"role": role})


def wait_for_peer(daemon, **wanted):
    return wait_until(lambda: (peer := role_of(daemon)["peer"]).items() >= wanted.items() and peer, f"a peer {wanted}")


@pytest.fixture
def member(bridge):
    """member(peer_port, config) gives a standby whose guest is open."""

    def make(peer_port=None, config=None, port=None, **options):
        peer = {"peer": {"url": f"http://127.0.0.1:{peer_port}"}} if peer_port else {}
        web = {"listen": f"127.0.0.1:{port or free_port()}", "guest": "open"}
        return bridge({"web": web, "redundancy": peer} | (config or {}), **options)

    return make


@pytest.fixture
def pair(member):
    """pair(first's configuration, second's) gives an active bridge and its standby."""

    def make(first=None, second=None):
        ports = free_port(), free_port()
        active, standby = member(ports[1], first, ports[0]), member(ports[0], second, ports[1])
        assert set_role(active, "active").status == 200
        return active, standby

    return make


def test_a_standby_leaves_the_device_alone_and_a_step_down_sends_nothing_more(member):
    device = ManualDevice()
    daemon = member(config={"routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.1", "port": device.port}]}})
    client = daemon.modbus()
    assert client.exception(1) == 0x0A
    assert daemon.rest().get("/healthz") == {"link": "none", "role": "standby"}
    assert daemon.admin.save(daemon.config).status == 200  # with no peer, there is nowhere else to edit

    login = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}
    assert run("mbpctl", "role", "active", env=login).stdout.split()[:2] == ["role", "active"]
    assert "standby" in run("mbpctl", "role", "master", env=login, status=2).stderr
    sent, queued = (client.send(1, write_pdu(0, [number])) for number in (1, 2))
    assert device.take_request() == write_pdu(0, [1])
    wait_until(lambda: daemon.rest().get("status")["totals"]["open_requests"] == 2)
    assert set_role(daemon, "standby").json()["cause"] == "admin from 127.0.0.1 asked for it"
    assert {client.receive(), client.receive()} == {(sent, 1, b"\x90\x0b"), (queued, 1, b"\x90\x0a")}
    with pytest.raises(ConnectionError):
        client.receive()
    assert device._peer.recv(260) == b""
    events = wait_until(lambda: len(found := daemon.admin.get("events?kind=role")) == 2 and found)
    assert [event["cause"].partition(":")[0] for event in events] == ["standby", "active"]
    assert "mbpbridge_pair_role_changes_total 2\n" in daemon.rest().request("GET", "/metrics").text


def test_a_bridge_without_redundancy_is_always_active(member):
    daemon = member()
    del daemon.config["redundancy"]
    daemon.reload()
    assert (role_of(daemon)["role"], daemon.rest().get("status")["pair"]) == ("active", None)
    assert set_role(daemon, "standby").status == 409
    keepalived(daemon)


def test_the_role_follows_the_address_also_after_a_restart(member):
    daemon = member(config=routes((12, "12.0.0.0.0")), plant=plant(plc(12)))
    keepalived(daemon, "hook")
    daemon.wait_for_unit(12)
    daemon.kill()
    assert "no bridge" in keepalived(daemon, status=1).stderr
    daemon.start()
    assert daemon.modbus().exception(12) == 0x0A
    # keepalived has stayed master, so no hook runs.
    keepalived(daemon)
    daemon.wait_for_unit(12)

    assert set_role(daemon, "standby").status == 200
    assert "asked for it" in keepalived(daemon, status=1).stderr
    assert role_of(daemon)["role"] == "standby"
    keepalived(daemon, "hook", NOT_HELD)
    keepalived(daemon, "check", NOT_HELD)
    refused = set_role(daemon, "active")
    assert refused.status == 409 and "keepalived decides" in refused.text


def test_the_check_fails_for_a_bridge_that_is_stuck(member):
    daemon = member(password=None)
    daemon.send_signal(signal.SIGSTOP)
    try:
        assert "does not answer" in keepalived(daemon, status=1).stderr
    finally:
        daemon.send_signal(signal.SIGCONT)


def test_a_bridge_without_mbplus_hands_over_only_to_a_peer_that_could(member, simulator):
    mbplus = simulator(plant(plc(12)))
    peer_port = free_port()
    daemon = member(peer_port, mbplus.link() | routes((12, "12.0.0.0.0")), password=None)
    keepalived(daemon)
    daemon.wait_for_unit(12)
    keepalived(daemon)
    mbplus.stop()
    wait_until(lambda: daemon.rest().request("GET", "/healthz").status == 503)
    assert "does not answer" in wait_for_peer(daemon, state="unreachable")["detail"]
    keepalived(daemon)

    peer = member(daemon.web_port, port=peer_port, password=None)
    wait_for_peer(peer, in_step=True)
    wait_for_peer(daemon, state="standby", ready=False, in_step=True)
    keepalived(daemon)
    assert role_of(daemon)["warnings"] == ["the standby cannot take over, since keepalived does not check it"]
    keepalived(peer, address=NOT_HELD)
    wait_for_peer(daemon, ready=True)
    assert "the MB+ link is" in wait_until(lambda: keepalived(daemon, status=None).stderr)

    # The peer did no better, and the address has come back.
    keepalived(daemon, "hook", NOT_HELD)
    keepalived(daemon)
    assert role_of(daemon)["role"] == "active"


def test_the_standby_follows_keeps_its_own_settings_and_refuses_edits(pair):
    active, standby = pair(second={"system": {"name": "B"}, "mbplus": {"node": 7}})
    config = active.admin.get("config") | {"lookup": [{"index": 1, "host": "127.0.0.1"}]}
    config |= {"devices": [{"address": "127.0.0.1:9", "connections": 2}]} | routes((9, "9.0.0.0.0"))
    wait_for_peer(active, state="standby", in_step=True)
    assert active.admin.save(config).status == 200
    # A handover waits for the save to be followed.
    assert set_role(active, "standby").json()["peer"]["in_step"]
    assert role_of(active)["warnings"] == ["neither bridge of the pair is active"]
    set_role(active, "active")

    saved, followed = active.admin.get("config"), json.loads(standby.config_path.read_text())
    assert all(followed[key] == saved[key] for key in ("routes", "lookup", "devices"))
    assert (followed["system"]["name"], followed["ethernet"]["listen"]) == ("B", standby.config["ethernet"]["listen"])
    assert "mbplus.node is 7 here, and 1 on the peer" in wait_for_peer(standby, in_step=True)["differences"]
    assert "mbplus.node is 1 here, and 7 on the peer" in wait_for_peer(active, name="B")["differences"]

    newest, first = standby.admin.get("config/history")
    assert newest["author"] == f"the active bridge at http://127.0.0.1:{active.web_port}"
    for refused in [
        standby.admin.save(followed),
        standby.admin.request("POST", f"config/history/{first['id']}/restore"),
        standby.admin.request("POST", "config/factory"),
    ]:
        assert refused.status == 409 and f"http://127.0.0.1:{active.web_port}/" in refused.json()["error"]


def test_two_active_bridges_say_so_and_neither_follows(pair):
    first, second = pair()
    set_role(second, "active")
    assert first.admin.save(first.config | routes((9, "9.0.0.0.0"))).status == 200
    for daemon in (first, second):
        wait_for_peer(daemon, state="active", in_step=False)
        assert daemon.rest().get("status")["warnings"] == ["both bridges of the pair are active"]
    assert second.rest().get("config")["routes"]["ethernet_to_mbplus"] == []

    # The one with the newer routes steps down.
    set_role(first, "standby")
    wait_for_peer(first, in_step=True)
    (warning,) = role_of(first)["warnings"]
    version = re.search(r"never reached the peer.* version (\d+)", warning)[1]
    assert "9.0.0.0.0" in first.rest().get(f"config/history/{version}")["text"]


def test_what_does_not_fit_the_standby_is_shown_on_both_until_it_does(pair):
    active, standby = pair()
    authority = Authority(active.folder / "tls")
    tls = {key: os.path.relpath(path, active.folder) for key, path in authority.settings(authority.issue("a")).items()}
    written = standby.config_path.read_text()
    assert active.admin.save(active.config | {"devices": [{"address": "127.0.0.1:9", "tls": tls}]}).status == 200
    for daemon in (standby, active):
        wait_until(lambda: re.search(r"does not follow.*devices\[0\].tls.*cannot read", str(role_of(daemon)["warnings"])))
    assert standby.config_path.read_text() == written
    shutil.copytree(active.folder / "tls", standby.folder / "tls")
    wait_for_peer(active, in_step=True)
    wait_until(lambda: role_of(active)["warnings"] == role_of(standby)["warnings"] == [])


def test_the_peer_is_reached_with_its_certificate_and_a_token(bridge, member):
    active = bridge({"web": {"tls": "self-signed"}} | routes((9, "9.0.0.0.0")))
    trust = ssl.create_default_context(cafile=active.state_dir / "console.crt")
    admin = RestClient(active.web_port, tls=trust).login("admin", ADMIN_PASSWORD)
    peer = {"url": f"https://127.0.0.1:{active.web_port}/"}
    standby = member(config={"redundancy": {"peer": peer}}, password=None)
    assert "not trusted" in wait_for_peer(standby, state="refused")["detail"]

    shutil.copy(active.state_dir / "console.crt", standby.folder / "peer.crt")
    standby.config["redundancy"]["peer"]["ca"] = "peer.crt"
    standby.reload()
    wait_until(lambda: "token" in role_of(standby)["peer"]["detail"])

    token = admin.post("tokens", {"name": "peer"})["token"]
    (standby.folder / "peer.token").write_text(token + "\r\n", encoding="utf-16")  # as PowerShell saves it
    standby.config["redundancy"]["peer"]["token_file"] = "peer.token"
    standby.reload()
    assert "redundancy is present here, and absent on the peer" in wait_for_peer(standby, in_step=True)["differences"]
    assert token not in standby.config_path.read_text() + standby.log()


def test_a_peer_that_is_another_version_or_no_bridge_changes_nothing(member, cleanup):
    replies = {}

    class OtherVersion(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = replies.get(self.path.rpartition("/")[2])
            self.send_response(200 if body else 404)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def log_message(self, *_):
            pass

    server = http.server.HTTPServer(("127.0.0.1", free_port()), OtherVersion)
    server.handle_error = lambda *_: None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    cleanup.callback(server.shutdown)
    standby = member(server.server_port, password=None)
    written = standby.config_path.read_text()
    assert "older version" in wait_for_peer(standby, state="refused")["detail"]
    for reply, named in [(b"[" * 100_000, "HTTP status 200"), (b" " * (9 << 20), "too large"), ({"role": 1}, "as a bridge")]:
        replies["role"] = reply
        wait_until(lambda: named in role_of(standby)["peer"]["detail"], named)

    replies["config"] = standby.rest().get("config") | routes((9, "9.0.0.0.0"), later_key=1)
    about = {"name": "A\x1b", "version": "99.0", "instance": "1", "config_etag": "1"}
    replies["role"] = {"role": "active", "ready": True, "follow_problem": "", "bridge": about}
    assert "99.0 on the peer" in wait_for_peer(standby, in_step=False, name="A\\x1B")["differences"][0]
    assert "later_key" in role_of(standby)["follow_problem"]
    assert standby.config_path.read_text() == written


def test_a_bridge_notices_that_it_is_its_own_peer(member):
    port = free_port()
    daemon = member(config={"redundancy": {"peer": {"url": f"http://localhost:{port}"}}}, port=port, password=None)
    assert "this bridge itself" in wait_for_peer(daemon, state="refused")["detail"]


@pytest.mark.parametrize(
    "config, status, named",
    [
        ({"redundancy": {"peer": {"url": "10.1.7.4:8443"}}}, 2, "redundancy.peer.url: "),
        ({"redundancy": {"peer": {"url": "https://10.1.7.4/console"}}}, 2, "is not like https://"),
        ({"redundancy": {"peer": {"url": "http://127.0.0.1:8080"}}}, 2, "own console"),
        ({"redundancy": {"peer": {"url": "https://b", "token_file": "c.json"}}}, 2, "one token and nothing else"),
        ({"redundancy": {"peer": {"url": "https://b", "ca": "c.json"}}}, 2, "no certificate"),
        ({"redundancy": {"peer": {"url": "http://b"}}}, 0, "in the clear"),
        ({"redundancy": {"peer": {"url": "https://b"}}}, 0, "web.listen: the peer cannot reach"),
        ({"redundancy": {"start_as": "active"}}, 0, "redundancy.start_as: "),
        ({"redundancy": {}, "ethernet": {"listen": ["10.1.7.3:502"]}}, 0, "listen on 0.0.0.0"),
    ],
)
def test_check_knows_what_breaks_a_pair(folder, config, status, named):
    (folder / "c.json").write_text(json.dumps({"version": 1, "web": {"listen": "127.0.0.1:8080"}} | config))
    assert named in run("mbpbridge", "check", folder / "c.json", status=status).stderr
