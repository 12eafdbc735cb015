"""The demo, used as its own text says."""

import os
import re
import signal
import socket
from pathlib import Path

import pytest
from harness import ModbusClient, Process, RestClient, free_port, run


class Demo(Process):
    def __init__(self, folder):
        super().__init__(folder)
        self.port, self.web_port = free_port(), free_port()
        self.temporary = folder / "tmp"
        self.temporary.mkdir()

    def launch_demo(self):
        ports = ["--modbus-port", self.port, "--web-port", self.web_port]
        self.launch(["mbpbridge", "demo", *ports], {"TMPDIR": str(self.temporary)})


@pytest.fixture
def demo(supervise):
    process = supervise(Demo)
    process.launch_demo()
    process.wait_for(lambda: "Ctrl-C" in process.output(), "it printed its guide")
    return process


def test_the_commands_that_it_prints_work(demo):
    with ModbusClient(demo.port) as client:
        first = demo.wait_for(lambda: client.read(200, 0)[0], "the PLC wrote to the device")
        demo.wait_for(lambda: client.read(200, 0)[0] != first, "the counter moved")

    commands = re.findall(r"^  (mbpoll .* 127\.0\.0\.1.*)$", demo.output(), re.MULTILINE)
    printed = [run("mbpoll", "-o", 10, *command.split()[1:]).stdout for command in commands]
    values = [[int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", text, re.MULTILINE)] for text in printed]
    assert values[:4] == [[11, 22, 33], [], [11, 1234, 33], [44, 55, 66]]
    assert values[4][1:] == [1300, 1301]
    assert not re.search(r"error:|warning:(?! 14\.0\.0\.0\.0 is set aside)", demo.log())


def test_it_shows_two_links_merged_reads_and_an_outage(demo):
    admin = RestClient(demo.web_port).login("admin", re.search(r"Password: +(\S+)", demo.output())[1])
    (outage,) = demo.wait_for(lambda: [each for each in admin.get("events?kind=outage") if each["end"]], "the PLC was back")
    assert (outage["destination"], outage["ending"]) == ("14.0.0.0.0", "recovered")
    status = admin.get("status")
    assert [(link["state"], link["standby"]) for link in status["links"]] == [("up", False), ("up", True)]
    assert status["totals"]["merged_trips"] > 0


def test_check_warns_once_its_standby_leaves_the_simulated_plant(demo):
    (config,) = demo.temporary.glob("*/config.json")
    assert run("mbpbridge", "check", config).stderr == ""
    config.write_text(config.read_text().replace('"address": "127.0.0.1:', '"address": "127.0.0.2:'))
    assert "this plant is a network of its own" in run("mbpbridge", "check", config).stderr


def test_the_login_that_it_prints_works(demo):
    assert f"http://127.0.0.1:{demo.web_port}/" in demo.output()
    admin = RestClient(demo.web_port).login("admin", re.search(r"Password: +(\S+)", demo.output())[1])
    assert admin.get("status")["link"]["simulated"] is True
    assert admin.request("GET", "/").status == 200


def test_it_listens_on_loopback_alone(demo):
    own = {os.readlink(entry) for entry in Path(f"/proc/{demo.pid}/fd").iterdir()}
    rows = [line.split() for line in Path(f"/proc/{demo.pid}/net/tcp").read_text().splitlines()[1:]]
    listening = [row[1].partition(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own]
    assert listening == ["0100007F"] * 4


def test_its_device_takes_only_so_many_clients(demo, cleanup):
    with ModbusClient(demo.port) as client:
        demo.wait_for(lambda: client.read(200, 1) == [1300], "the PLC wrote to the device")
    port = int(re.search(r"device on port (\d+)", demo.output())[1])
    # The bridge has one of the 16.
    clients = [cleanup.enter_context(ModbusClient(port)) for _ in range(16)]
    assert clients.pop().socket.recv(1) == b""
    assert all(client.read(1, 1) == [1300] for client in clients)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_it_cleans_up(demo, number):
    assert os.listdir(demo.temporary)
    demo.send_signal(number)
    demo.wait_for_exit(0)
    assert not os.listdir(demo.temporary)


@pytest.mark.parametrize(("port", "option"), [("port", "--modbus-port"), ("web_port", "--web-port")])
def test_it_names_the_option_for_a_port_in_use(supervise, port, option):
    process = supervise(Demo)
    with socket.create_server(("127.0.0.1", getattr(process, port))):
        process.launch_demo()
        process.wait_for_exit(2)
    assert option in process.log()
    assert not os.listdir(process.temporary)
