"""What `mbpbridge` prints, and how it exits."""

import json
import os
import re
import socket
import termios

import pytest
from harness import REPOSITORY, routes, run

COMMANDS = ["run", "demo", "check", "route", "defaults", "schema", "csv", "backup", "restore", "passwd"]


def refused_start(daemon, *options):
    options = options or ("--state-dir", daemon.state_dir)
    return run("mbpbridge", "run", "--config", daemon.config_path, *options, status=2).stderr


@pytest.mark.parametrize("name", ["mbpbridge", "mbpsim", "mbpctl"])
def test_each_program_has_help_and_a_version(name):
    assert "Usage" in run(name, "--help").stdout
    assert re.search(r"\d+\.\d+\.\d+", run(name, "--version").stdout)
    assert run(name, "--no-such-flag", status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_command_and_option(command):
    assert re.search(rf"^  {command} ", run("mbpbridge", "--help").stdout, re.MULTILINE)
    manual = (REPOSITORY / "docs" / "commands.md").read_text()
    options = set(re.findall(r"--[a-z-]+", run("mbpbridge", command, "--help").stdout))
    assert [word for word in [f"mbpbridge {command}", *options] if word not in manual] == []


@pytest.mark.parametrize(
    "arguments",
    ["", "fly", "run", "run --config", "check", "check a b", "demo --modbus-port 70000", "demo --web-port x", "csv",
     "passwd admin", "passwd --state-dir unused root", "defaults --subnet 300", "check absent.json",
     "run --config absent.json", "run --config .", "schema defaults"],
)  # fmt: skip
def test_bad_usage_exits_2_with_a_message_and_leaves_nothing_behind(folder, arguments):
    result = run("mbpbridge", *arguments.split(), status=2, cwd=folder)
    assert result.stderr and not result.stdout
    assert os.listdir(folder) == []


def test_the_offline_commands_work_together(folder):
    file = folder / "config.json"
    file.write_text(run("mbpbridge", "defaults").stdout)
    assert json.loads(run("mbpbridge", "check", file, "--print").stdout)["version"] == 1

    ask = ["mbpbridge", "route", "--config", file, "--source", "127.0.0.1", "--json", "--unit"]
    assert json.loads(run(*ask, 12).stdout)["path"] == "12.0.0.0.0"
    assert "error" in json.loads(run(*ask, 251, status=1).stdout)

    table = ["--config", file, "--table", "ethernet_to_mbplus"]
    exported = run("mbpbridge", "csv", "export", *table).stdout
    imported = run("mbpbridge", "csv", "import", *table, "-", input=exported).stdout
    assert json.loads(imported) == json.loads(run("mbpbridge", "check", file, "--print").stdout)


def test_a_result_that_cannot_be_written_is_a_failure(supervise):
    process = supervise()
    with open("/dev/full", "wb") as full:
        process.launch(["mbpbridge", "defaults"], stdout=full)
    process.wait_for_exit(1)


def test_run_names_the_place_of_an_error(bridge):
    daemon = bridge(routes((1, "MB3.0.0.0.0")), start=False)
    assert re.search(r"config.json:\d+:\d+: routes.ethernet_to_mbplus\[0\].to: .*MB3", refused_start(daemon))


@pytest.mark.parametrize(("port", "key"), [("port", r"ethernet.listen\[0\]"), ("web_port", "web.listen")])
def test_run_names_a_port_in_use(bridge, port, key):
    daemon = bridge(web=True, start=False, password=None)
    with socket.create_server(("127.0.0.1", getattr(daemon, port))):
        assert re.search(rf"config.json:\d+:\d+: {key}: .*{getattr(daemon, port)}.*in use.*;", refused_start(daemon))


def test_run_names_the_remedy_for_a_port_that_is_not_permitted(bridge, isolated):
    daemon = bridge({"ethernet": {"listen": ["127.0.0.1:502"]}}, start=False)
    without_the_right = [*isolated("--net"), "setpriv", "--bounding-set=-net_bind_service"]
    daemon.launch([*without_the_right, *daemon.command()])
    daemon.wait_for_exit(2)
    assert "cap_net_bind_service" in daemon.log().lower()


def test_two_daemons_never_share_a_state_folder(bridge):
    first, second = bridge(), bridge(start=False)
    assert "another mbpbridge uses" in refused_start(second, "--state-dir", first.state_dir)
    first.kill()
    second.state_dir = first.state_dir
    second.start()


def test_a_state_folder_of_a_newer_format_is_left_alone(bridge):
    daemon = bridge(start=False)
    daemon.state_dir.mkdir()
    (daemon.state_dir / "format").write_text("2\n")
    assert "has format 2" in refused_start(daemon)
    assert os.listdir(daemon.state_dir) == ["format"]


def test_a_state_folder_that_cannot_be_one_is_refused(bridge):
    daemon = bridge(start=False)
    assert "--state-dir" in refused_start(daemon, "--state-dir", daemon.config_path)


@pytest.mark.parametrize("under_systemd", [False, True])
def test_the_default_state_folder(bridge, under_systemd):
    daemon = bridge(start=False)
    expected = daemon.folder / ("given" if under_systemd else "config.json.state")
    env = {"STATE_DIRECTORY": str(expected)} if under_systemd else {}
    daemon.launch(["mbpbridge", "run", "--config", "config.json"], env, cwd=daemon.folder)
    daemon.wait_for_log("is ready")
    assert (expected / "history" / "000001.json").read_text() == daemon.config_path.read_text()
    assert expected.stat().st_mode & 0o777 == 0o700


def test_passwd_takes_effect_in_a_running_daemon(bridge):
    daemon = bridge(web=True)
    earlier_login = daemon.admin
    for unfit in ("", "short\n", "x" * 100_000):
        refused = run("mbpbridge", "passwd", "--state-dir", daemon.state_dir, "admin", input=unfit, status=2)
        assert "8 to 256" in refused.stderr
    earlier_login.get("status")

    daemon.set_password("admin", "another password\r")
    assert earlier_login.request("GET", "status").status == 401
    daemon.rest().login("admin", "another password").get("status")


@pytest.mark.parametrize(("again", "status"), [("the secret", 0), ("a typing error", 2)])
def test_passwd_asks_twice_on_a_terminal_and_echoes_nothing(supervise, again, status):
    keyboard, terminal = os.openpty()
    process = supervise()
    process.launch(["mbpbridge", "passwd", "--state-dir", process.folder / "state", "guest"], stdin=terminal)
    for prompt, answer in (("New password", "the secret"), ("again", again)):
        process.wait_for_log(prompt)
        os.write(keyboard, f"{answer}\n".encode())
    process.wait_for_exit(status)
    assert os.read(keyboard, 100).strip() == b""
    assert termios.tcgetattr(terminal)[3] & termios.ECHO
    assert (process.folder / "state").exists() == (status == 0)
