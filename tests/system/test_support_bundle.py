"""A support bundle helps someone outside the plant, and tells them no secret and no register's value."""

import io
import json
import re
import struct
import tarfile
from pathlib import Path

import pytest
from harness import ManualDevice, free_port, plant, plc, program, routes, run, write_pdu
from harness.certificates import Authority

# One for each way in. Two registers each, so that no time, port or count looks like them by chance.
WRITTEN = {
    "client": [54321, 48879],
    "console": [51966, 47806],
    "script": [61453, 44510],
    "refused": [57005, 49374],
    "echoed": [0x515A, 0x4A58],  # "QZJX", which a device sends back in a reply that does not fit
}
PASSWORD, GUEST_PASSWORD = "correct horse battery", "a guest's own words"
SCRIPT = """
function on_write(address, values)
  log(values[1] .. " " .. values[2])
  error(values[1] .. " " .. values[2])
end
"""
IN_A_COMMENT, PASTED, IN_A_BAD_EDIT = "plc-password-hunter2", "pasted-key-MIIEvQIBADAN", "half-typed-secret-Zq81"


def unpack(bundle):
    with tarfile.open(fileobj=io.BytesIO(bundle), mode="r:gz") as archive:
        return {member.name.partition("/")[2]: archive.extractfile(member).read().decode() for member in archive}


def spellings(values):
    """Patterns for these registers in decimal, in hex with and without spaces, and as bytes."""
    raw = struct.pack(">2H", *values)
    return [rf"\b{values[0]}\W+{values[1]}\b", " ?".join(f"{byte:02X}" for byte in raw), re.escape(raw.decode("latin-1"))]


def long_words(path):
    return re.findall(r"[\w+/=]{20,}", path.read_text())


@pytest.fixture
def busy(bridge, folder, null_modem):
    """A bridge that has met every secret and value, and the secrets."""
    authority, device = Authority(folder / "ca"), ManualDevice()
    tls = authority.settings(authority.issue("bridge"))
    config = routes((12, "12.0.0.0.0")) | {"system": {"logging": "all"}, "web": {"guest": "password"}}
    config["routes"]["ethernet_to_mbplus"] += [
        {"units": "13", "to": "12.0.0.0.0", "read_only": True},
        {"units": "14", "host": "127.0.0.1", "port": device.port},
        {"units": "15", "serial": 1},
    ]
    script = folder / "scale.lua"
    script.write_text(f"-- {IN_A_COMMENT}{SCRIPT}")
    config["serial"] = [{"port": 1, "device": str(null_modem().a), "attached": "script", "script": str(script)}]
    config["ethernet"] = {"listen": [f"127.0.0.1:{free_port()}", {"address": f"127.0.0.1:{free_port()}", "tls": tls}]}
    daemon = bridge(config, plant=plant(plc(12, [0] * 10)), password=None)
    first_password = (daemon.state_dir / "initial-admin-password").read_text().strip()
    admin = daemon.rest().login("admin", first_password)
    admin.call("PUT", "users/admin/password", {"password": PASSWORD})
    admin.call("PUT", "users/guest/password", {"password": GUEST_PASSWORD})
    token = admin.post("tokens", {"name": "reports", "role": "admin"})["token"]
    assert daemon.rest().request("POST", "login", {"user": PASSWORD, "password": "admin"}).status == 401

    daemon.wait_for_unit(12)
    client = daemon.modbus()
    client.write(12, 0, WRITTEN["client"])
    admin.post("transaction", {"path": "12.0.0.0.0", "pdu": write_pdu(2, WRITTEN["console"]).hex()})
    assert client.read(12, 0, 4) == WRITTEN["client"] + WRITTEN["console"]
    assert client.exception(13, write_pdu(4, WRITTEN["refused"])) == 1
    client.send(14, write_pdu(6, WRITTEN["echoed"]))
    device.answer(b"\x03" + device.take_request()[5:])
    assert client.receive()[2] == b"\x90\x0b"
    daemon.wait_for_unit(15)
    assert client.exception(15, write_pdu(8, WRITTEN["script"]))
    daemon.wait_for(lambda: admin.get("events?kind=script"), "the script's failure was in the journal")

    (folder / "peer.token").write_text(token)
    peer = {"url": f"http://localhost:{daemon.web_port}", "token_file": str(folder / "peer.token")}
    daemon.config["redundancy"] = {"start_as": "active", "peer": peer}
    commented = f"// {IN_A_COMMENT}\n{json.dumps(daemon.config)}"
    assert admin.save(commented).status == 200
    pasted = commented.replace(tls["key"], PASTED)
    assert admin.save(pasted).status == 422
    daemon.reload(pasted)
    daemon.reload(f'{{"version": 1, "{IN_A_BAD_EDIT}": ')
    assert admin.save(commented + "\n").status == 200
    daemon.wait_for_log(PASTED)

    secrets = [first_password, PASSWORD, GUEST_PASSWORD, token, admin.token, IN_A_COMMENT, PASTED, IN_A_BAD_EDIT]
    for path in (daemon.state_dir / "users.json", daemon.state_dir / "tokens.json", Path(tls["key"])):
        assert long_words(path)
        secrets += long_words(path)
    return daemon, admin, secrets


def test_it_holds_no_secret_and_no_written_value(busy):
    daemon, admin, secrets = busy
    patterns = [re.escape(secret) for secret in secrets] + [each for pair in WRITTEN.values() for each in spellings(pair)]

    def found_in(text):
        return [pattern for pattern in patterns if re.search(pattern, text, re.IGNORECASE)]

    # The search does find them where the bundle's parts come from.
    versions = "".join(admin.get(f"config/history/{each['id']}")["text"] for each in admin.get("config/history"))
    assert set(found_in(versions)) == {re.escape(IN_A_COMMENT), re.escape(IN_A_BAD_EDIT)}
    assert {re.escape(PASTED), spellings(WRITTEN["console"])[0], spellings(WRITTEN["echoed"])[1]} <= set(
        found_in(daemon.log())
    )
    for way, route in (("console", "audit"), ("script", "ports"), ("script", "events")):
        assert spellings(WRITTEN[way])[0] in found_in(admin.request("GET", route).text)
    assert {spellings(pair)[0] for pair in WRITTEN.values()} <= set(found_in(admin.request("GET", "log").text))

    files = unpack(admin.request("GET", "support-bundle").body)
    assert {name: found_in(text) for name, text in files.items() if found_in(text)} == {}
    assert not [name for name, text in files.items() if "argon2" in text or "-----BEGIN" in text]

    reports = {name: json.loads(text) for name, text in files.items() if name.endswith(".json")}
    assert [name for name, report in reports.items() if "error" in report] == []
    assert reports["config.json"] == reports["config-history/2.json"] == admin.get("config")
    requests = {entry["request_text"]: entry for entry in reports["traffic.json"]}
    assert requests["write 2 holding registers at 4 (400005)"]["failure"]["cause"] == "read_only"
    assert {"write", "config.save", "token.create"} <= {entry["action"] for entry in reports["audit.json"]}
    assert reports["ports.json"][0]["script"]["last_failure"]["line"] == 4
    assert {"start", "script"} <= {event["kind"] for event in reports["events.json"]}
    for line in ("is ready: Modbus TCP on", "the bytes were [withheld]", "was not reloaded"):
        assert line in files["log.txt"]


def test_mbpctl_saves_it_and_only_then_is_libarchive_loaded(bridge, folder):
    daemon = bridge(web=True)
    login = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}
    maps, file = Path(f"/proc/{daemon.pid}/maps"), folder / "support.tar.gz"
    assert "libarchive" not in maps.read_text()
    run("mbpctl", "support-bundle", file, env=login)
    assert "libarchive" in maps.read_text()
    saved = file.read_bytes()
    assert json.loads(unpack(saved)["status.json"])["name"] == "Bridge"

    assert "exists already" in run("mbpctl", "support-bundle", file, env=login, status=1).stderr
    assert file.read_bytes() == saved
    run("sh", "-c", '"$0" support-bundle > "$1"', program("mbpctl"), file, env=login)
    assert "README.txt" in unpack(file.read_bytes())
