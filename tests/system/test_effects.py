"""What a change will do: the forecast is held against what then happens."""

import copy
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest
from harness import free_port, plant, plc, routes, run, wait_until

PROGRAMMING = bytes([126, 0])


@pytest.fixture
def daemon(bridge):
    started = bridge(routes(("2-64", "DI.0.0.0.0")), plant=plant(plc(12, [12]), plc(13, [13])), web=True)
    for unit in (12, 13):
        started.wait_for_unit(unit)
    wait_until(lambda: started.admin.get("clients") == [])
    return started


def changed(daemon, **sections):
    config = copy.deepcopy(daemon.config)
    return config | {key: config.get(key, {}) | value if isinstance(value, dict) else value for key, value in sections.items()}


def check_and_save(daemon, config):
    """The effects by kind, which the save must report as the check foretold them."""
    checked = daemon.admin.post("config/check", config)
    saved = daemon.admin.save(config)
    assert (saved.status, saved.json()["effects"]) == (200, checked["effects"])
    kinds = {}
    for effect in checked["effects"]:
        kinds.setdefault(effect["kind"], []).append(effect["message"])
        is_warning = effect["message"] in [warning["message"] for warning in checked["warnings"]]
        assert is_warning == (effect["shuts_out"] or effect["kind"] == "cannot_open")
    return kinds


def ctl(daemon, *arguments, **options):
    environment = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}
    return run("mbpctl", *arguments, env=environment, **options)


def test_a_change_that_touches_nobody_has_no_effects(daemon):
    client = daemon.modbus()
    client.transact(12, PROGRAMMING)
    config = changed(daemon, system={"name": "Line 2"}, **routes((40, "41.0.0.0.0"), ("2-64", "DI.0.0.0.0")))
    assert check_and_save(daemon, config) == {}
    assert len(daemon.admin.get("sessions")) == 1 and client.read(12, 0) == [12]


def test_units_in_use_that_go_elsewhere_or_nowhere(daemon):
    kinds = check_and_save(daemon, changed(daemon, **routes((12, "13.0.0.0.0"))))
    assert kinds["rerouted"] == ["requests for unit 12 from 127.0.0.1 go to 13.0.0.0.0 instead of 12.0.0.0.0"]
    assert kinds["refused"][0].startswith("requests for unit 13 from 127.0.0.1 are refused: ")
    assert (daemon.modbus().read(12, 0), daemon.modbus().exception(13)) == ([13], 0x0A)


def test_a_host_that_is_shut_out_loses_its_connection_and_its_session(daemon):
    stays, goes = daemon.modbus(), daemon.modbus("127.0.0.2")
    stays.transact(13, PROGRAMMING)
    goes.transact(12, PROGRAMMING)
    kinds = check_and_save(daemon, changed(daemon, ethernet={"allow": ["127.0.0.1"]}))
    assert kinds == {
        "clients_shut_out": ["the allowed sources shut out 127.0.0.2, whose requests are being served now"],
        "session_ends": ["the programming session of %s:%d with 12.0.0.0.0 ends" % goes.socket.getsockname()],
        "connections_end": ["the connection from 127.0.0.2 ends"],
    }
    assert goes.socket.recv(1) == b"" and stays.read(13, 0) == [13]
    assert [session["destination"] for session in daemon.admin.get("sessions")] == ["13.0.0.0.0"]


def test_a_link_that_is_replaced_ends_its_sessions(daemon):
    daemon.modbus().transact(12, PROGRAMMING)
    assert set(check_and_save(daemon, changed(daemon, mbplus={"node": 60}))) == {"session_ends", "closes"}
    assert daemon.admin.get("sessions") == []


def test_the_console_moves_to_the_address_that_it_names(daemon):
    port = free_port()
    config = changed(daemon, web={"listen": f"127.0.0.1:{port}"}, ethernet={"listen": []})
    assert daemon.admin.post("config/check", config)["effects"][0]["url"] == f"http://127.0.0.1:{port}/"
    assert list(check_and_save(daemon, config)) == ["console_moves", "clients_shut_out"]
    daemon.admin.port = port
    del config["web"]
    assert list(check_and_save(daemon, config)) == ["console_off"]


def test_a_save_that_is_to_keep_access_fails_only_if_it_would_not(daemon):
    before = daemon.config_path.read_text()
    closed = changed(daemon, ethernet={"listen": []})
    refused = daemon.admin.request("PUT", "config", closed, {"If-Match": "*", "Keep-Access": "true"})
    assert (refused.status, refused.json()["effects"][0]["kind"]) == (409, "clients_shut_out")
    put = ("config", "put", "-", "--force", "--keep-access")
    assert "no listener is left" in ctl(daemon, *put, input=json.dumps(closed), status=1).stderr
    assert daemon.config_path.read_text() == before and daemon.modbus().read(12, 0) == [12]
    ctl(daemon, *put, input=json.dumps(changed(daemon, **routes((12, "13.0.0.0.0")))))


def test_devices_that_cannot_be_opened(daemon, null_modem, folder):
    devices = [null_modem().a, folder / "ttyUSB9", folder]
    ports = [{"port": number, "device": str(device)} for number, device in enumerate(devices, 1)]
    config = changed(daemon, serial=ports, mbplus={"link": {"type": "socket", "path": str(folder / "absent.sock")}})
    warnings = daemon.admin.post("config/check", config)["warnings"]
    assert [each["at"] for each in warnings] == ["/mbplus/link/path", "/serial/1/device", "/serial/2/device"]
    assert "ttyUSB9: it does not exist" in check_and_save(daemon, config)["cannot_open"][1]
    assert [port["open"] for port in daemon.admin.get("ports")] == [True, False, False]

    # Only opening it shows that this device is no serial port.
    (warning,) = daemon.admin.save(changed(daemon, serial=[{"port": 1, "device": "/dev/null"}])).json()["warnings"]
    assert "it is not a serial port" in warning["message"]


def test_every_way_of_saving_with_mbpctl_shows_them_beside_its_usual_output(daemon):
    swapped = json.dumps(changed(daemon, **routes((12, "13.0.0.0.0"), (13, "13.0.0.0.0"))))
    there, back = (
        f"effect: requests for unit 12 from 127.0.0.1 go to {to}.0.0.0.0 instead of {old}.0.0.0.0\n"
        for to, old in [(13, 12), (12, 13)]
    )
    checked = ctl(daemon, "config", "check", "-", input=swapped)
    assert (checked.stdout, checked.stderr) == ("valid\n", there)
    first = daemon.admin.get("config/history")[0]["id"]
    saved = ctl(daemon, "config", "put", "-", "--force", input=swapped)
    assert saved.stdout.startswith("saved; ETag: ") and saved.stderr == there
    assert back in ctl(daemon, "config", "factory", "--routes-only").stderr
    assert ctl(daemon, "config", "restore", first).stderr == back
    table = "units,to\n12-13,13.0.0.0.0\n"
    assert ctl(daemon, "config", "import", "ethernet_to_mbplus", "-", "--force", input=table).stderr == there
    closed = ctl(daemon, "config", "put", "-", "--force", input=json.dumps(changed(daemon, ethernet={"listen": []})))
    assert closed.stderr == "warning: /ethernet/listen: no listener is left, so no Modbus TCP client can connect\n"


def test_reload_says_what_it_did_and_fails_unless_the_file_is_in_force(daemon):
    def reload(config, status):
        daemon.write_config(config)
        return run("mbpbridge", "reload", "config.json", cwd=daemon.folder, status=status).stderr

    swapped = changed(daemon, **routes((12, "13.0.0.0.0")))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = [*daemon.config["ethernet"]["listen"], "127.0.0.1:%d" % taken.getsockname()[1]]
        assert "ethernet.listen[1]" in reload(swapped | {"ethernet": {"listen": listen}}, status=2)
    assert "sytem" in reload(swapped | {"sytem": {}}, status=2)
    assert daemon.modbus().read(12, 0) == [12]
    assert "effect: requests for unit 12 from 127.0.0.1 go to 13.0.0.0.0" in reload(swapped, status=0)
    assert daemon.modbus().read(12, 0) == [13]
    daemon.stop()
    assert "no bridge is running with config.json" in reload(swapped, status=1)


def test_reloads_wait_together_up_to_their_limit(bridge, cleanup):
    daemon = bridge()
    daemon.send_signal(signal.SIGSTOP)
    cleanup.callback(daemon.send_signal, signal.SIGCONT)
    with ThreadPoolExecutor(18) as pool:
        reloads = [pool.submit(run, "mbpbridge", "reload", daemon.config_path, status=None) for _ in range(18)]
        assert "too many reloads" in next(as_completed(reloads)).result().stderr
        daemon.send_signal(signal.SIGCONT)
    assert sorted(reload.result().returncode for reload in reloads) == [0] * 17 + [1]


def test_a_csv_file_is_checked_against_the_draft_that_comes_with_it(daemon, null_modem):
    def convert(config, csv="units,serial\n5,1\n"):
        body = {"config": config, "csv": csv.encode("utf-16").hex()}
        return daemon.admin.request("POST", "config/csv/ethernet_to_mbplus?draft=true", body)

    draft = changed(daemon, serial=[{"port": 1, "device": str(null_modem().a)}])
    assert convert(draft).json()["records"][0]["serial"] == "1"
    assert convert(draft, "units,to\n5,6.0.0.0.0\n6,nonsense\n").json()["errors"][0]["line"] == 3
    assert convert(draft | {"system": {"logging": "some"}}).json()["errors"][0]["at"] == "/system/logging"
