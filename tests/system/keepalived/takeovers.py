"""The takeovers themselves. test_keepalived.py runs this in namespaces of its own."""

import re
import socket
import stat
import time
from pathlib import Path

from harness import ADMIN_PASSWORD, Daemon, ModbusClient, Process, RestClient, plant, plc, program, run, wait_until, write_pdu
from network import SHARED_ADDRESS, SWITCH_ADDRESS, Host, Relay, Scada, make_switch, unix_relay

ADDRESSES = ["10.99.0.3", "10.99.0.4"]
MODBUS_PORT, WEB_PORT, DEVICE_PORT = 502, 8080, 1502
PLC_UNIT, DEVICE_UNIT = 12, 100


def only_root_can_change(path):
    def is_safe(status):
        return status.st_uid == 0 and (status.st_mode & 0o022 == 0 or status.st_mode & stat.S_ISVTX)

    return all(is_safe(step.stat()) for step in [path, *path.parents])


class Member:
    """One host of the pair, with its daemon, its keepalived and its way onto MB+."""

    def __init__(self, supervise, simulator, address):
        self.host = supervise(Host, address)
        self.link = unix_relay(self.host.folder / "link.sock", simulator.socket_path)
        (peer,) = set(ADDRESSES) - {address}
        config = {
            "ethernet": {"listen": [f"0.0.0.0:{MODBUS_PORT}"]},
            "mbplus": {"node": 5, "link": {"type": "socket", "path": str(self.host.folder / "link.sock")}},
            "web": {"listen": f"0.0.0.0:{WEB_PORT}", "tls": False, "guest": "open"},
            "routes": {
                "ethernet_to_mbplus": [
                    {"units": PLC_UNIT, "to": "12.0.0.0.0"},
                    {"units": DEVICE_UNIT, "host": SWITCH_ADDRESS, "port": DEVICE_PORT, "unit": 1},
                ]
            },
            "redundancy": {"start_as": "standby", "peer": {"url": f"http://{peer}:{WEB_PORT}"}},
        }
        self.daemon = supervise(Daemon, config)
        self.daemon.set_password("admin", ADMIN_PASSWORD)
        self.keepalived = supervise(Process)
        self.rest = RestClient(WEB_PORT, host=address)
        self.start_daemon()

    def start_daemon(self):
        self.daemon.launch([*self.host.prefix, *self.daemon.command()])
        self.daemon.wait_for_log("is ready: standby")

    def start_keepalived(self):
        where = ["--address", f"{SHARED_ADDRESS}/24", "--hosts", *ADDRESSES, "--interface", "eth0"]
        own = ["--only", self.host.address, "--config", self.daemon.config_path, "--user", "root"]
        text = run("mbpbridge", "keepalived", "files", *where, *own).stdout
        if not only_root_can_change(Path(program("mbpbridge"))):
            text = text.replace("enable_script_security", "")  # keepalived would not run a user's build as root
        folder = self.keepalived.folder
        (folder / "keepalived.conf").write_text(text)
        command = [*self.host.prefix, "keepalived", "--use-file", folder / "keepalived.conf"]
        if "enable_script_security" in text:
            assert run(*command, "--config-test").stderr == ""
        pid_files = ["--pid", folder / "pid", "--vrrp_pid", folder / "vrrp.pid"]
        self.keepalived.launch([*command, "--dont-fork", "--log-console", "--no-syslog", "--vrrp", *pid_files])

    def role(self):
        return self.rest.get("role")

    def wait_until_backed_by(self, standby):
        def is_backed():
            own = self.role()
            return own["role"] == "active" and own["peer"]["ready"] and own["peer"]["in_step"] and not own["warnings"]

        wait_until(is_backed, f"{standby.host.address} to stand by for {self.host.address}")
        standby.keepalived.wait_for(lambda: standby.vrrp_state() == "BACKUP", "it was a backup")
        assert self.host.holds_shared_address() and not standby.host.holds_shared_address()
        wait_until(lambda: standby.link.open_connections == 0, "the standby to leave MB+ alone")

    def vrrp_state(self):
        return ["", *re.findall(r"Entering (\w+) STATE", self.keepalived.log())][-1]

    def add_route(self, unit):
        self.rest.login("admin", ADMIN_PASSWORD)
        config = self.rest.get("config")
        config["routes"]["ethernet_to_mbplus"].append({"units": unit, "to": "12.0.0.0.0"})
        assert self.rest.save(config).status == 200
        self.rest.token = None


def numbers_written(data):
    start = write_pdu(100, [Scada.MARK, 0])[:-2]
    return [int.from_bytes(found, "big") for found in re.findall(re.escape(start) + b"(..)", data, re.DOTALL)]


def test_takeovers(supervise, simulator, modbus_server, cleanup):
    make_switch()
    mbplus = simulator(plant(plc(12, [4711]), timing="real"))
    device = modbus_server()
    Relay(socket.create_server((SWITCH_ADDRESS, DEVICE_PORT)), lambda: socket.create_connection(("127.0.0.1", device.port)))
    a, b = (Member(supervise, mbplus, address) for address in ADDRESSES)
    assert a.link.streams == b.link.streams == []

    a.start_keepalived()
    wait_until(lambda: a.role()["role"] == "active", "the first host to be active")
    b.start_keepalived()
    clients = [Scada(MODBUS_PORT, unit) for unit in (PLC_UNIT, DEVICE_UNIT)]
    for client in clients:
        cleanup.callback(client.stop)

    def take_over(what, old, new, unit, fault):
        old.add_route(unit)
        old.wait_until_backed_by(new)
        for client in clients:
            client.wait_for_data()
        start = time.monotonic()
        fault()
        wait_until(lambda: new.role()["role"] == "active", f"a takeover after {what}")
        for client in clients:
            client.wait_for_data()
        gaps = [client.longest_gap(start) for client in clients]
        print(f"{what}: no data from MB+ for {gaps[0]:.1f} s, and from the Ethernet device for {gaps[1]:.1f} s")
        assert max(gaps) < 5
        with ModbusClient(MODBUS_PORT, SWITCH_ADDRESS, host=SHARED_ADDRESS) as client:
            assert client.read(unit, 0) == [4711]

    def hand_over_by_hand():
        b.rest.login("admin", ADMIN_PASSWORD).call("PUT", "role", {"role": "standby"})

    take_over("a killed daemon", a, b, 21, a.daemon.kill)
    a.start_daemon()
    take_over("a cut cable", b, a, 22, lambda: b.host.set_cable(False))
    b.host.set_cable(True)
    take_over("a lost MB+ link", a, b, 23, lambda: setattr(a.link, "is_cut", True))
    assert "the MB+ link is down" in a.role()["cause"]
    a.link.is_cut = False
    take_over("a handover by the admin", b, a, 24, hand_over_by_hand)
    take_over("a stopped keepalived", a, b, 25, a.keepalived.stop)
    assert a.role()["role"] == "standby"

    for client in clients:
        client.stop()
    on_mbplus = [number for stream in a.link.streams + b.link.streams for number in numbers_written(bytes(stream))]
    at_device = [number for _, pdu in device.requests() for number in numbers_written(pdu)]
    # A write that was out when its cable was cut can wait in that host's ARP queue, and arrive when the cable is back.
    assert [number for number in at_device if number in clients[1].acknowledged] == clients[1].acknowledged
    for client, applied in zip(clients, (on_mbplus, at_device), strict=True):
        assert len(applied) == len(set(applied)), "a write was applied twice"
        assert set(client.acknowledged) <= set(applied) and client.wrong == []
        print(f"{len(applied)} writes, each applied once")
    assert [member.role()["role"] for member in (a, b)] == ["standby", "active"]
