"""mbpctl against a real daemon and a libmodbus device."""

import json
import signal
import ssl
from hashlib import sha256

import pytest
from harness import ADMIN_PASSWORD, free_port, plant, plc, program, routes, run


@pytest.fixture
def daemon(bridge):
    config = routes(("2-64", "DI.0.0.0.0")) | {"system": {"name": "Line 2", "logging": "all"}}
    started = bridge(config, plant=plant(plc(12, [11, 22, 33])), web=True)
    started.wait_for_unit(12)
    return started


@pytest.fixture
def environment(daemon, folder):
    return {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "XDG_STATE_HOME": str(folder)}


@pytest.fixture
def ctl(daemon, environment):
    token = {"MBPCTL_TOKEN": daemon.admin.token}
    return lambda *arguments, **options: run("mbpctl", *arguments, env=environment | token, **options)


def test_usage():
    assert run("mbpctl", "--version").stdout.startswith("mbpctl ")
    assert "--follow" in run("mbpctl", "log", "--help").stdout
    url = f"http://127.0.0.1:{free_port()}"
    for arguments in ([], ["nonsense"], ["config"], ["--url", "ftp://x", "status"], ["--url", url, "log", "--limit", "0"]):
        result = run("mbpctl", *arguments, status=2)
        assert result.stderr and not result.stdout
    assert "cannot reach" in run("mbpctl", "--url", url, "status", status=1).stderr


def test_every_view_has_a_table_and_json(ctl):
    shown = {
        "status": "SIMULATED",
        "link": "peer_status",
        "points": "ethernet-12",
        "log": "=> 11",
        "destinations": "HEALTH",
        "loads": "OVERLOADED",
        "usage": "SIMULATED",
        "nodes": "1 12",
        "statistics": "LABEL",
        "statistics 12.0.0.0.0": "LABEL",
        "route --unit 12 --source 127.0.0.1": "12.0.0.0.0",
        "health": "up",
        "whoami": "admin",
        "audit": "login",
        "config history": "AUTHOR",
    } | dict.fromkeys(["failures", "failovers", "clients", "ports", "dynamic-routes", "sessions", "global-data", "tokens list"], "\n")
    for command, expected in shown.items():
        assert expected in ctl(*command.split()).stdout, command
        json.loads(ctl(*command.split(), "--json").stdout)
    assert "error" in json.loads(ctl("route", "--unit", 200, "--source", "127.0.0.1", "--json", status=1).stdout)
    assert "--unit and --source" in ctl("route", "--unit", 12, status=2).stderr
    assert ctl("statistics", "12", status=2).stderr.startswith('mbpctl: path: "12" is not a path')
    assert "SIMULATED" in ctl("nodes").stdout and "SIMULATED" in ctl("log").stderr
    assert "mbpbridge_info" in ctl("metrics").stdout
    assert ctl("capture", encoding="latin-1").stdout.startswith("\xa1\xb2\xc3\xd4")


def test_actions_reach_the_audit_log(ctl, daemon):
    for command in ("reset ethernet-12", "clear-log ethernet-12", "clear-statistics", "restart"):
        ctl(*command.split())
    ctl("passwd", "guest", input="a guest's password\n")
    token = json.loads(ctl("tokens", "create", "status", "--json").stdout)
    ctl("tokens", "revoke", token["id"])
    assert "no programming session" in ctl("release", "7", status=1).stderr
    assert [entry["action"] for entry in reversed(daemon.admin.get("audit?limit=7"))] == [
        *("counters.reset", "log.clear", "statistics.clear", "routers.restart"),
        *("password.set", "token.create", "token.revoke"),
    ]


def test_the_configuration_goes_out_and_comes_back(ctl):
    read = ctl("config", "get")
    etag, changed = read.stderr.split()[1], "// mine\n" + read.stdout.replace("Line 2", "Line 3")
    ctl("config", "put", "-", input=changed, status=2)
    ctl("config", "put", "-", "--if-match", etag, input=changed)
    ctl("config", "put", "-", "--if-match", etag, input=read.stdout, status=1)
    assert ctl("config", "get", "--as-written").stdout == changed
    assert "/system/nmae" in ctl("config", "check", "-", input=changed.replace('"name"', '"nmae"'), status=2).stderr

    first = json.loads(ctl("config", "history", "--json").stdout)[-1]["id"]
    assert "+// mine" in ctl("config", "diff", first).stdout
    by_meaning = ctl("config", "diff", first, "--normal").stdout
    assert "Line 3" in by_meaning and "mine" not in by_meaning
    assert "Line 2" in ctl("config", "show", first).stdout
    ctl("config", "restore", first)
    assert "127.0.0." in ctl("config", "factory", "--subnet", "127.0.0").stdout
    ctl("config", "import", "ethernet_to_mbplus", "-", "--force", input=ctl("config", "export", "ethernet_to_mbplus").stdout)
    assert ctl("config", "get").stdout == read.stdout


def test_reads_and_writes_a_device_without_a_bridge(modbus_server):
    device = modbus_server()

    def direct(command, *arguments, **options):
        return run("mbpctl", command, f"127.0.0.1:{device.port}", *arguments, **options)

    def values(*arguments):
        return [row["value"] for row in json.loads(direct("read", *arguments, "--json").stdout)]

    direct("write", 10, 1, -2, "0xABCD")
    assert device.modbus().read(1, 10, 3) == [1, 65534, 0xABCD]
    assert values(10, 2, "--format", "signed") == [1, -2]
    direct("write", 20, "0.1", "--format", "float")
    assert (values(20, "--format", "float"), values(20, 2, "--format", "hex")) == ([0.1], ["0xCCCD", "0x3DCC"])
    direct("write", 3, 1, 0, 1, "--table", "coil")
    assert values(2, 4, "--table", "coil") == [0, 1, 0, 1]
    assert direct("read", 7, "--table", "input", "--unit", 250).stdout == "ADDRESS  VALUE\n7        7\n"
    sent = device.requests()
    assert sent[-1][0] == 250
    direct("write", 0, 1, 70000, status=2)
    assert device.requests() == sent


def test_reads_and_writes_through_the_bridge(ctl, daemon, modbus_server):
    assert "SIMULATED" in ctl("write", "12.0.0.0.0", 1, 99).stderr
    assert ctl("send", "12.0.0.0.0", "03 0000 0002").stdout == "0304000B0063\n"
    assert "may have been sent" in ctl("read", "40.0.0.0.0", 0, status=1).stderr
    assert "exception 0A" in ctl("read", f"127.0.0.1:{daemon.port}", 0, "--unit", 200, status=1).stderr
    device = f"127.0.0.1:{modbus_server().port}"
    assert "answered" in ctl("test", device).stdout
    assert ctl("read", device, 5, "--table", "input", "--via-bridge").stdout.split()[-1] == "5"
    ctl("test", f"127.0.0.1:{free_port()}", status=1)


def test_follows_the_log(daemon, environment, supervise):
    follower = supervise()
    command = [program("mbpctl"), "log", "ethernet-12", "--follow", "--json"]
    follower.launch(command, environment | {"MBPCTL_TOKEN": daemon.admin.token})
    for count, reply in ((2, '"11 22"'), (3, '"11 22 33"')):
        daemon.modbus().read(12, 0, count)
        follower.wait_for(lambda reply=reply: reply in follower.output())
    follower.send_signal(signal.SIGTERM)
    follower.wait_for_exit(-signal.SIGTERM)
    sequences = [json.loads(line)["sequence"] for line in follower.output().splitlines()]
    assert sequences == sorted(set(sequences))


def test_follows_the_failures_alone(daemon, environment, supervise):
    follower = supervise()
    command = [program("mbpctl"), "log", "--follow", "--failures", "--json"]
    follower.launch(command, environment | {"MBPCTL_TOKEN": daemon.admin.token})
    client = daemon.modbus()
    for unit in (200, 201, 202):
        client.exception(unit)
        client.read(12, 0)
        follower.wait_for(lambda unit=unit: f'"ethernet-{unit}"' in follower.output())
    follower.send_signal(signal.SIGTERM)
    follower.wait_for_exit(-signal.SIGTERM)
    entries = [json.loads(line) for line in follower.output().splitlines()]
    assert [entry["unit"] for entry in entries][-3:] == [200, 201, 202]
    assert "ok" not in {entry["outcome"] for entry in entries}


@pytest.mark.parametrize("login", ["token", "password"])
def test_follows_the_log_across_a_restart(daemon, environment, supervise, login):
    token = daemon.admin.post("tokens", {"name": "follower"})["token"]
    secret = {"MBPCTL_TOKEN": token} if login == "token" else {"MBPCTL_PASSWORD": ADMIN_PASSWORD}
    follower = supervise()
    follower.launch([program("mbpctl"), "log", "--follow", "--json"], environment | secret)
    for _ in range(50):  # more than the next run will have counted
        daemon.modbus().exception(200)
    daemon.modbus().read(12, 0, 2)
    follower.wait_for(lambda: '"11 22"' in follower.output())
    daemon.stop()
    follower.wait_for_log("Waiting for the bridge")
    daemon.start().wait_for_unit(12)
    daemon.modbus().read(12, 0, 3)
    follower.wait_for(lambda: '"11 22 33"' in follower.output())
    follower.send_signal(signal.SIGTERM)
    follower.wait_for_exit(-signal.SIGTERM)
    assert follower.output().count('"11 22"') == follower.log().count("restarted") == 1


def test_no_control_character_of_a_name_reaches_the_terminal(ctl, daemon):
    daemon.admin.post("tokens", {"name": "\x1b[2J \x9b2J \x85 Süd°"})
    assert r"\x1B[2J \x9B2J \x85 Süd°" in ctl("tokens", "list").stdout
    daemon.wait_for_log(r"x9B2J")


def test_logs_in_without_a_secret_on_the_command_line(environment, folder):
    def whoami(*arguments, **options):
        return json.loads(run("mbpctl", "whoami", "--json", *arguments, env=environment, **options).stdout)["role"]

    assert "mbpctl login" in run("mbpctl", "status", env=environment, status=1).stderr
    assert whoami("--password-file", "-", input=ADMIN_PASSWORD + "\n") == "admin"
    run("mbpctl", "login", env=environment, input="a wrong guess\n", status=1)
    run("mbpctl", "login", env=environment, input=ADMIN_PASSWORD)
    (saved,) = (folder / "mbpctl").iterdir()
    assert saved.stat().st_mode & 0o777 == 0o600
    (folder / "token").write_text(saved.read_text() + "\n")
    assert whoami() == whoami("--token-file", folder / "token") == "admin"
    run("mbpctl", "logout", env=environment)
    assert whoami() == whoami("--token-file", folder / "token") == "none"


def test_trusts_a_self_signed_certificate_only_when_told_to(bridge):
    daemon = bridge({"web": {"tls": "self-signed"}})
    certificate = daemon.state_dir / "console.crt"
    pin = sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).digest().hex(":").upper()
    daemon.wait_for_log(pin)
    health = ("mbpctl", "--url", f"https://127.0.0.1:{daemon.web_port}", "health")
    assert "--ca-file" in run(*health, status=1).stderr
    assert pin in run(*health, "--fingerprint", "00" * 32, status=1).stderr
    run(*health, "--ca-file", certificate)
    run(*health, "--fingerprint", pin)


def test_it_says_when_a_password_is_unused_or_the_tokens_are_damaged(bridge):
    daemon = bridge(web=True, start=False)
    (daemon.state_dir / "tokens.json").write_text('{"version": 1, "tok')
    daemon.start()
    environment = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}
    assert "tokens.json" in run("mbpctl", "tokens", "list", env=environment).stderr
    assert "web.guest" in run("mbpctl", "passwd", "guest", input="long enough\n", env=environment).stderr
