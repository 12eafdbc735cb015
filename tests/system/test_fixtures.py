"""Files that earlier versions left behind keep working, and keep their meaning."""

import json
import shutil

import pytest
from harness import REPOSITORY, run

FORMAT_1 = REPOSITORY / "tests" / "fixtures" / "format-1"


def lacking(stored, found, at=""):
    """The places where `found` differs from `stored`. A later version may add keys."""
    if isinstance(stored, dict) and isinstance(found, dict):
        return [place for key in stored for place in lacking(stored[key], found.get(key), f"{at}/{key}")]
    if isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        return [place for i, item in enumerate(stored) for place in lacking(item, found[i], f"{at}/{i}")]
    return [] if stored == found else [at]


def write_with_free_ports(text, daemon, device):
    for stored, free in ((":1502", f":{daemon.port}"), (":8080", f":{daemon.web_port}"), (":1503", f":{device.port}")):
        text = text.replace(f'{stored}"', f'{free}"')
    daemon.write_config(text.replace('"port": 1503', f'"port": {device.port}'))


def copy_stored_files(daemon, device):
    """Puts them where `daemon` has its own, with only the ports changed."""
    shutil.copytree(FORMAT_1 / "state", daemon.state_dir, dirs_exist_ok=True)
    shutil.copy(FORMAT_1 / "plant.json", daemon.config_path.parent)
    write_with_free_ports((FORMAT_1 / "config.json").read_text(), daemon, device)


@pytest.fixture
def upgraded(bridge, modbus_server):
    """A daemon on a copy of the stored files, and the device that they name."""
    daemon, device = bridge(web=True, start=False, password=None), modbus_server()
    copy_stored_files(daemon, device)
    return daemon.start(), device


def test_the_configuration_means_what_it_meant():
    normal_form = json.loads(run("mbpbridge", "check", FORMAT_1 / "config.json", "--print").stdout)
    assert lacking(json.loads((FORMAT_1 / "meaning.json").read_text()), normal_form) == []


def test_the_plant_and_the_routes_work(upgraded):
    daemon, device = upgraded
    client = daemon.modbus()
    assert client.read(12, 0, 3) == client.read(255, 0, 3) == [11, 22, 33]
    assert client.read(12, 5, function=4) == [55]
    assert client.read(74, 0) == [66]
    daemon.wait_for(lambda: client.read(13, 10, 3) == [11, 22, 33], "the MSTR block ran")
    assert client.read(200, 7, function=4) == [7]
    assert [unit for unit, _ in device.requests()] == [9]


def test_the_passwords_the_token_and_the_history_work(upgraded):
    daemon, _ = upgraded
    logins = json.loads((FORMAT_1 / "logins.json").read_text())
    admin = daemon.rest().login("admin", logins["admin"])
    for reader in (daemon.rest().login("guest", logins["guest"]), daemon.rest(logins["token"])):
        assert reader.get("status")["name"] == "Packing hall"
        assert reader.save(daemon.config).status == 403

    versions = admin.get("config/history")
    assert [version["id"] for version in versions] == ["4", "3", "2", "1"]
    assert [version["author"] for version in versions[2:]] == ["admin from 127.0.0.1", "the file, at start"]
    assert all(version["time"].startswith("2026-") for version in versions[1:])
    assert admin.get("config/history/3")["text"] == (FORMAT_1 / "config.json").read_text()
    assert '\n+  "system": {"name": "Packing hall"' in admin.get("config/history/2/diff?to=3")["diff"]
    assert "token" in admin.request("GET", "audit").text
