"""The systemd units, as `cmake --install` writes them."""

import re
import shlex
import socket

import pytest
from harness import run
from harness.installed import BUILD_DIR


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD_DIR, "--prefix", folder)
    return folder


@pytest.fixture(params=["mbpbridge.service", "mbpbridge@.service"])
def unit(request, prefix):
    return prefix / "lib/systemd/system" / request.param


def test_systemd_has_nothing_to_say_about_it(unit, prefix):
    result = run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)
    assert result.stdout + result.stderr == ""
    assert f"ExecStart={prefix}/bin/mbpbridge run " in unit.read_text()


def test_its_reload_fails_on_a_bad_file_and_the_bridge_logs_the_cause(unit, bridge):
    daemon = bridge()
    (line,) = re.findall(r"^ExecReload=(.*) /etc/mbpbridge/\S+$", unit.read_text(), re.MULTILINE)
    command = [*shlex.split(line.replace("$$", "$")), daemon.config_path]
    run(*command, env={"MAINPID": str(daemon.pid)})
    daemon.wait_for_log("reloaded")

    daemon.write_config(daemon.config | {"sytem": {}})
    run(*command, env={"MAINPID": str(daemon.pid)}, status=2)
    daemon.wait_for_log("error: .*sytem")

    with socket.create_server(("127.0.0.1", 0)) as taken:
        daemon.write_config(daemon.config | {"ethernet": {"listen": ["127.0.0.1:%d" % taken.getsockname()[1]]}})
        run(*command, env={"MAINPID": str(daemon.pid)}, status=2)
    daemon.wait_for_log("error: .*in use")


def test_its_exposure_is_at_most_2(unit):
    report = run("systemd-analyze", "security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+: ([\d.]+)", report)[1]) <= 2.0


def test_no_setting_hides_serial_devices(unit):
    assert not re.search(r"^(PrivateDevices|DevicePolicy|DeviceAllow|ProtectClock)=", unit.read_text(), re.MULTILINE)


def test_it_sees_the_host_get_a_new_name(unit):
    """In a namespace of its own it would keep the old one, and the console would answer 403 under the new."""
    assert not re.search(r"^ProtectHostname=", unit.read_text(), re.MULTILINE)
