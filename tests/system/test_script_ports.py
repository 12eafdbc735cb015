"""Serial ports with a Lua script attached, on ptys."""

import contextlib
import json
import os
import signal
import struct
from pathlib import Path

import pytest
from harness import REPOSITORY, ModbusException, plant, plc, read_pdu, run, wait_until, write_pdu
from harness.instruments import Instrument, Scale

EXAMPLES = REPOSITORY / "examples" / "scripts"
UNIT = 30
# A loaded machine can stall any of these processes for a while.
PATIENT = {"timeout_ms": 30000}


@pytest.fixture
def scripted(bridge, cleanup):
    """scripted(text) gives a daemon with a PLC as unit 12 and the script as units 30 and 31, and the line's far end."""

    def make(text, kind=Instrument, record={}, bus=None, **port_keys):
        instrument = kind()
        cleanup.callback(instrument.unplug)
        port = {"port": 1, "device": instrument.device, "attached": "script", "script": "a.lua"} | PATIENT | port_keys
        records = [{"units": "30-31", "serial": 1} | PATIENT | record, {"units": 12, "to": "12.0.0.0.0"} | PATIENT]
        inbound = [{"filter": "*.1.*.*.*", "serial": 1, "unit": 0}, {"filter": "SELF.2.*.*.*", "serial": 1, "read_only": True, "unit": 9}]
        config = {"serial": [port], "routes": {"ethernet_to_mbplus": records, "mbplus_to_ethernet": inbound}}
        daemon = bridge(config | (bus.link() if bus else {}), None if bus else plant(plc(12, [11, 22])), web=True, start=False)
        (daemon.folder / "a.lua").write_text(text)
        daemon.start().wait_for_unit(12)
        return daemon, instrument

    return make


def status(daemon):
    return daemon.admin.get("ports")[0]["script"]


def last_failure(daemon):
    failure = daemon.wait_for(lambda: status(daemon)["last_failure"], "the script failed")
    return failure["line"], failure["message"]


def script_processes(daemon):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == daemon.pid:
                found.append(int(stat.parent.name))
    return found


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_the_scale(scripted):
    daemon, scale = scripted((EXAMPLES / "scale.lua").read_text(), Scale)
    client = daemon.modbus()

    def await_weight(state, grams):
        wait_until(lambda: struct.unpack(">Hi", struct.pack(">3H", *client.read(UNIT, 0, 3))) == (state, grams))

    scale.grams = 72_345
    await_weight(1, 72_345)
    client.write(UNIT, 10, [1])
    wait_until(lambda: client.read(UNIT, 10) == [0], "the scale had tared")
    scale.state, scale.grams = "D", 70_000
    await_weight(2, -2_345)
    scale.state = "+"
    await_weight(0, 0)
    scale.send(bytes(range(256)) * 4)
    scale.state = "S"
    await_weight(1, -2_345)
    scale.state = None
    await_weight(0, 0)
    assert status(daemon)["failures"] == 0


def test_the_barcode_reader_hands_each_code_over_once_even_if_the_plc_was_away(scripted, simulator):
    bus = simulator(plant(plc(12)))
    daemon, reader = scripted((EXAMPLES / "barcode.lua").read_text(), bus=bus)
    client = daemon.modbus()
    assert client.read(UNIT, 0, 3) == [0, 0, 0]

    def take_code():
        wait_until(lambda: client.read(12, 100) != [0], "a code was in the PLC")
        length, *words = client.read(12, 100, 21)
        client.write(12, 100, [0])
        return struct.pack(">20H", *words)[:length]

    reader.send(b"81333931\x03\x024006381333931\x03\x02" + b"9" * 41 + b"\x03\x02ABC")
    reader.send(b"-12\x03")
    assert [take_code(), take_code()] == [b"4006381333931", b"ABC-12"]
    wait_until(lambda: client.read(UNIT, 0, 3) == [2, 1, 0], "both were counted")

    bus.fault("node_off", "--node", 12)
    reader.send(b"\x02LATE\x03")
    wait_until(lambda: daemon.admin.get("failures"), "the script's request had failed")
    bus.fault("node_on", "--node", 12)
    daemon.wait_for_unit(12)
    assert take_code() == b"LATE"
    wait_until(lambda: client.read(UNIT, 0, 3) == [3, 1, 0], "it was counted")
    assert client.read(12, 100) == [0]


def test_every_side_reaches_the_same_registers_at_any_address(scripted, simulator):
    bus = simulator(plant(plc(12)))
    text = 'function on_write(address, values) port.write(address .. "=" .. table.concat(values, ",") .. ";") end'
    daemon, instrument = scripted(text, bus=bus, record={"cache_ms": 60000})
    client = daemon.modbus()
    assert client.read(31, 65534, 2) == [0, 0]
    client.write(30, 65534, [1, 65535])
    assert client.read(31, 65534, 2) == client.read(30, 65534, 2, function=4) == [1, 65535]
    bus.send("1.1.0.0.0", bytes.fromhex("06 0005 0007"))
    assert client.read(30, 5) == [7]
    assert [client.exception(30, pdu) for pdu in (read_pdu(65535, 2), read_pdu(0, 1, 1))] == [2, 1]
    wait_until(lambda: instrument.received == b"65534=1,65535;5=7;", "the script saw both writes")


@pytest.mark.parametrize(("read_only", "to_the_plc"), [(False, "06 nil"), (True, "86 the route is read-only: serial port 1")])
def test_its_requests_follow_the_routes_and_rules(scripted, read_only, to_the_plc):
    text = r"""
    function on_data()
      for _, path in ipairs{"12.0.0.0.0", "SELF.2.0.0.0", "SELF.3.0.0.0", "0.9.1"} do
        request(path, "\6\0\1\0\99", function(reply, problem) log(path, ("%02X"):format(reply:byte()), problem) end)
      end
    end"""
    daemon, instrument = scripted(text, read_only=read_only)
    daemon.wait_for_unit(UNIT)
    instrument.send(b"!")
    wait_until(lambda: len(status(daemon)["log"]) == 4, "all were answered")
    outcomes = dict(line.split(" ", 1) for line in status(daemon)["log"])
    assert outcomes["12.0.0.0.0"].startswith(to_the_plc)
    assert outcomes["SELF.2.0.0.0"].startswith("86 the route is read-only")
    assert read_only or all(outcomes[path].startswith("86 no route") for path in ("SELF.3.0.0.0", "0.9.1"))
    assert daemon.modbus().read(12, 1) == [22 if read_only else 99]
    assert daemon.admin.get("listening-points/serial-1/log")[0]["source"] == "serial port 1"


FAILS_ON_WRITE = """log("hello \\xff<b>\\n")
registers.set(0, 5)
function on_write(address)
  if address == 9 then return address + nil end
end
"""


def test_a_failure_is_shown_everywhere_and_no_old_value_is_served(scripted):
    daemon, _ = scripted(FAILS_ON_WRITE, record={"cache_ms": 60000})
    client = daemon.modbus()
    client.write(UNIT, 0, [77])
    assert client.read(UNIT, 0) == [77]
    assert client.exception(UNIT, write_pdu(9, [1])) == 0x0B
    assert last_failure(daemon) == (4, "attempt to perform arithmetic on a nil value")

    def read_or_refusal():
        try:
            return client.read(UNIT, 0)
        except ModbusException as refusal:
            assert refusal.code == 0x0A

    assert wait_until(read_or_refusal, "it ran again") == [5]
    daemon.wait_for_log(r"script on serial port 1: a.lua:4: attempt .*; it starts again in 1 s")
    (event,) = wait_until(lambda: daemon.admin.get("events?kind=script"), "the journal had it")
    assert (event["destination"], event["cause"][:16]) == ("serial port 1", "a.lua:4: attempt")
    metrics = daemon.admin.request("GET", "/metrics").text
    assert 'mbpbridge_script_failures_total{line="port-1"} 1\n' in metrics
    assert 'mbpbridge_script_running{line="port-1"} 1\n' in metrics
    login = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}
    shown = run("mbpctl", "scripts", env=login).stdout.splitlines()
    assert shown[1].split()[:7] == ["1", "a.lua", "running", "1", "-", "4", "attempt"]
    assert shown[-1] == "port 1: hello \ufffd<b>\\x0A"


def test_a_cached_value_does_not_outlive_its_script(scripted):
    daemon, instrument = scripted("function on_data() error('no') end", record={"cache_ms": 60000})
    client = daemon.modbus()
    client.write(UNIT, 0, [77])
    assert client.read(UNIT, 0) == [77]
    instrument.send(b"!")
    last_failure(daemon)
    assert client.transact(UNIT, read_pdu(0)) in (b"\x83\x0a", b"\x03\x02\0\0")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("while true do pcall(string.find, ('a'):rep(99), ('a*'):rep(99) .. 'b') end", "it ran for 250 ms"),
        ("while true do pcall(port.write, ('x'):rep(1000)) end", "it wrote more than 64 KiB"),
        ("while true do request('12.0.0.0.0', '\\3\\0\\0\\0\\1') end", "16 requests, the limit, are open"),
        ("request('12.0', '\\3\\0\\0\\0\\1')", '"12.0" is not a path'),
    ],
)
def test_a_runaway_is_stopped_with_its_line_and_others_are_served(scripted, body, cause):
    daemon, instrument = scripted(f"function on_data()\n{body}\nend")
    daemon.wait_for_unit(UNIT)
    instrument.send(b"!")
    line, message = last_failure(daemon)
    assert line == 2 and message.startswith(cause)
    assert daemon.modbus().read(12, 0) == [11]


def test_a_script_that_sends_without_end_is_paced(scripted):
    text = r"""
    local sent = 0
    local function ask()
      sent = sent + 1
      if sent <= 300 then request("0.9.1", "\7", ask) else log(now()) end
    end
    ask()"""
    daemon, _ = scripted(text)
    assert int(wait_until(lambda: status(daemon)["log"], "all were sent")[0]) >= 300


def test_a_line_that_takes_nothing_stops_the_script(scripted):
    class Deaf(Instrument):
        def on_data(self, data):
            self._stopped.wait()

    daemon, _ = scripted("every(1, function() port.write(('x'):rep(9000)) end)", Deaf)
    assert last_failure(daemon) == (1, "it writes faster than its line carries, and 64 KiB were waiting")


def test_a_script_that_falls_behind_its_line_is_stopped(scripted):
    daemon, instrument = scripted("")
    daemon.wait_for_unit(UNIT)
    os.kill(*script_processes(daemon), signal.SIGSTOP)
    instrument.send(b"x" * 1_000_000)
    assert last_failure(daemon) == (None, "its line brings data faster than it takes them")


def test_a_reload_takes_up_a_changed_file_and_a_stuck_script_holds_nothing_up(scripted):
    daemon, _ = scripted("registers.set(0, 1)")
    client = daemon.modbus()
    client.write(UNIT, 1, [9])
    daemon.reload()
    (daemon.folder / "a.lua").write_text("registers.set(0, 2")
    daemon.reload()
    assert "serial[0].script: a.lua:1: ')' expected" in daemon.log()
    assert client.read(UNIT, 0, 2) == [1, 9]

    (first,) = script_processes(daemon)
    assert sorted(os.listdir(f"/proc/{first}/fd")) == ["0", "1", "2"]
    os.kill(first, signal.SIGSTOP)
    (daemon.folder / "a.lua").write_text("registers.set(0, 2)")
    daemon.reload()
    assert client.read(UNIT, 0, 2) == [2, 0]
    wait_until(lambda: first not in script_processes(daemon), "the first process was gone")

    (second,) = script_processes(daemon)
    os.kill(second, signal.SIGSTOP)
    daemon.stop()
    wait_until(lambda: has_ended(second), "the second process was gone")


def test_a_killed_process_is_started_again_and_a_lost_line_gives_an_exception(scripted):
    daemon, instrument = scripted("")
    daemon.wait_for_unit(UNIT)
    os.kill(*script_processes(daemon), signal.SIGKILL)
    assert last_failure(daemon) == (None, "its process has ended")
    daemon.wait_for_unit(UNIT)
    instrument.unplug()
    wait_until(lambda: status(daemon)["state"] == "waiting_for_line", "it missed its line")
    assert daemon.modbus().exception(UNIT) == 0x0A


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ({}, "x = 1\nif x then", "serial[0].script: a.lua:2: 'end' expected"),
        ({}, "\x1bLuaT\0", "as compiled Lua does"),
        ({}, "-" * (256 * 1024 + 1), "larger than the limit of 256 KiB"),
        ({"script": "none.lua"}, "", "cannot read"),
        ({"script": "c.json"}, "", "must end with .lua"),
        ({"script": None}, "", "name the script's file"),
        ({"attached": "network"}, "", 'this applies only with "attached": "script"'),
        ({"mode": "ascii", "data_bits": 7}, "", "a script gets its line's bytes as they are"),
        ({"default_slave": 3}, "", "only where a slave or network is attached"),
        ({"data_bits": 7, "priority": 1}, "\ufeffwhile true do end", None),
    ],
    ids=range(10),
)
def test_check_compiles_the_script_and_runs_none_of_it(folder, keys, text, message):
    (folder / "a.lua").write_text(text)
    port = {"port": 1, "device": "tty", "attached": "script", "script": "a.lua"} | keys
    port = {key: value for key, value in port.items() if value is not None}
    (folder / "c.json").write_text(json.dumps({"version": 1, "serial": [port]}))
    assert (message or "") in run("mbpbridge", "check", folder / "c.json", status=2 if message else 0).stderr
