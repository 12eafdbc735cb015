"""The journal, through the real programs: what failed in the night, and who wrote that value."""

import csv
import io
import json
import os
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest
from harness import REPOSITORY, ManualDevice, SteadyTraffic, plant, plc, program, proxy, routes, run, write_pdu

FIXTURE = REPOSITORY / "tests" / "fixtures" / "journal-1"


def seconds(iso):
    return datetime.fromisoformat(iso.replace("Z", "+00:00")).timestamp()


def health(daemon):
    return daemon.admin.get("status")["journal"]


def found(daemon, path):
    """The first answer that is not empty."""

    def rows():
        response = daemon.admin.request("GET", path)
        return response.json() if response.status == 200 else None

    return daemon.wait_for(rows, f"{path} had rows")


def stored_writes(daemon):
    """Past the daemon, so that nothing hurries it."""
    with closing(sqlite3.connect(f"file:{daemon.state_dir}/journal.db?mode=ro", uri=True)) as database:
        return database.execute("SELECT count(*) FROM writes").fetchone()[0]


def start_and_stall_its_disk(daemon, folder):
    """Until the file that this returns is removed."""
    stall = folder / "stall"
    daemon.start({"LD_PRELOAD": program("stalled_disk.so"), "STALL_FILE": str(stall)})
    found(daemon, "events")
    stall.touch()
    return stall


@pytest.fixture
def ctl(folder):
    def call(daemon, *arguments, **options):
        env = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token, "TZ": "UTC-2"}
        return run("mbpctl", *arguments, env=env | {"XDG_STATE_HOME": str(folder)}, **options)

    return call


@pytest.fixture
def daemon(bridge, modbus_server):
    started = bridge(proxy(modbus_server().port), web=True)
    found(started, "events?kind=start")
    return started


def test_an_outage_and_a_write_are_found_after_heavy_polling_and_a_kill(bridge, simulator):
    sim = simulator(plant(plc(11), plc(12)))
    daemon = bridge(routes(("2-64", "DI.0.0.0.0")) | sim.link(), web=True)
    daemon.wait_for_unit(11)
    daemon.wait_for_unit(12)
    client = daemon.modbus("127.0.0.5")
    before = time.time()
    sim.fault("node_off", "--node", 12)
    assert [client.exception(12) for _ in range(5)] == [0x0B] * 5
    off = time.time()
    (ongoing,) = daemon.admin.get("events?open=true&kind=outage&client=127.0.0.5")
    assert (ongoing["end"], ongoing["requests"], ongoing["mstr_code"]) == (None, 5, "6101")
    sim.fault("node_on", "--node", 12)
    daemon.wait_for_unit(12)
    on = time.time()
    client.write(11, 1099, [1, 2, 3])
    with SteadyTraffic(daemon.port, [11, 12]):
        daemon.wait_for(lambda: stored_writes(daemon), "the write was stored")
    daemon.kill()
    daemon.start()

    (outage,) = found(daemon, "events?kind=outage&client=127.0.0.5")
    assert (outage["id"], outage["destination"], outage["code"]) == (ongoing["id"], "12.0.0.0.0", "absent")
    assert before - 0.01 <= seconds(outage["start"]) <= off <= seconds(outage["end"]) + 0.01 <= on + 0.02
    (write,) = daemon.admin.get("writes?address=401101")
    assert (write["client"], write["address"], write["values"], write["outcome"]) == ("127.0.0.5", 1099, [1, 2, 3], "ok")
    assert [start["clean"] for start in daemon.admin.get("events?kind=start")] == [False, None]
    assert len(daemon.admin.get("events?kind=gap")) == 1
    assert sum(minute["writes"] for minute in daemon.admin.get("minutes")) >= 1
    assert (daemon.state_dir / "journal.db").stat().st_mode & 0o077 == 0

    daemon.stop()
    assert [file.name for file in daemon.state_dir.glob("journal*")] == ["journal.db"]
    assert found(daemon.start(), "events?kind=start")[0]["clean"] is True


def test_changes_of_the_configuration_and_a_line_that_is_down(daemon, null_modem):
    cable = null_modem()
    daemon.config["serial"] = [{"port": 1, "device": str(cable.a), "attached": "network", "parity": "none"}]
    assert daemon.admin.save(daemon.config).status == 200
    daemon.reload(daemon.config_path.read_text())
    daemon.stop()
    daemon.write_config(daemon.config | {"system": {"name": "edited"}})
    changes = found(daemon.start(), "events?kind=configuration&limit=1") and daemon.admin.get("events?kind=configuration")
    assert [change["cause"] for change in changes] == ["version 3, by the file, at start", "version 2, by admin from 127.0.0.1"]
    time.sleep(1.1)  # the bridge looks once a second, and a port that it never saw open has longer to start
    cable.stop()
    assert found(daemon, "events?kind=line")[0]["destination"] == "serial port 1"


def test_mbpctl_searches_by_register_client_and_time(daemon, ctl):
    for value in (5, 5, 5, 6):
        daemon.modbus("127.0.0.5").write(1, 100, [value])
    daemon.modbus("127.0.0.6").write(1, 200, [7, 8])
    assert daemon.modbus().exception(250) == 0x0A
    found(daemon, "writes?address=200")

    def search(*arguments):
        return [(row["values"], row["count"]) for row in json.loads(ctl(daemon, "--json", "writes", *arguments).stdout)]

    assert search("--address", "400101") == search("--address", "100") == [([6], 1), ([5], 3)]
    assert search("--client", "127.0.0.6", "--since", "1h") == [([7, 8], 1)]
    assert search("--until", "1h") == search("--since", "2199-01-01 02:30") == []
    local_hour = time.strftime("%Y-%m-%d %H:", time.gmtime(seconds(daemon.admin.get("writes")[0]["time"]) + 7200))
    assert local_hour in ctl(daemon, "writes").stdout
    assert len(search("--since", local_hour + "00", "--address", "201")) == 1
    assert "no route" in ctl(daemon, "events", "--kind", "refusal", "--open").stdout
    assert "RATE" in ctl(daemon, "minutes", "--step", "5").stdout
    assert "--since" in ctl(daemon, "writes", "--since", "yesterday", status=2).stderr
    assert "input" in ctl(daemon, "writes", "--address", "300001", status=None).stderr
    for query in ("writes?adress=1", "writes?cursor=1", "writes?outcome=fine", "events?kind=outages", "minutes?format=xml"):
        assert daemon.admin.request("GET", query).status == 400, query


def test_csv_has_every_page_and_nothing_that_a_spreadsheet_would_run(daemon, ctl):
    token = daemon.admin.post("tokens", {"name": "night shift", "role": "admin"})["token"]
    port = daemon.config["routes"]["mbplus_to_ethernet"][0]["port"]
    daemon.rest(token).post("transaction", {"host": "127.0.0.1", "port": port, "pdu": "05 0064 FF00"})
    (by_hand,) = found(daemon, "writes?client=console")
    assert (by_hand["client"], by_hand["role"]) == ("console 127.0.0.1", "token night shift")
    daemon.stop()
    with closing(sqlite3.connect(daemon.state_dir / "journal.db")) as database, database:
        # A certificate may name any role.
        database.execute("""UPDATE streams SET role = '=HYPERLINK("x"),1', entries = 10002""")
        ((first, *rest),) = database.execute("SELECT * FROM writes").fetchall()
        database.executemany("INSERT INTO writes VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ((first - 1 - i, *rest) for i in range(10001)))
    found(daemon.start(), "writes?limit=1")
    rows = list(csv.DictReader(io.StringIO(ctl(daemon, "writes", "--csv").stdout)))
    assert len({row["cursor"] for row in rows}) == len(rows) == 10002
    assert (rows[0]["role"], rows[0]["reference"], rows[0]["values"]) == ("""'=HYPERLINK("x"),1""", "'000101", "1")


def test_a_full_disk_leaves_routing_alone_says_so_and_loses_nothing(daemon):
    client = daemon.modbus()
    unlimited = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, ((daemon.state_dir / "journal.db-wal").stat().st_size, unlimited[1]))
    with SteadyTraffic(daemon.port, [1]) as traffic:
        client.write(1, 500, [1])
        daemon.wait_for(lambda: health(daemon)["state"] == "failed", "the journal failed")
        traffic.require_progress()
        client.write(1, 500, [2])
    assert any("journal" in warning for warning in daemon.admin.get("status")["warnings"])
    assert "\nmbpbridge_journal_up 0\n" in daemon.admin.request("GET", "/metrics").text
    assert client.exception(250) == 0x0A
    assert [event["code"] for event in daemon.admin.get("events?open=true")] == ["no_route"]

    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, unlimited)
    daemon.wait_for(lambda: health(daemon)["state"] == "ok", "the journal recovered")
    assert [write["values"] for write in daemon.admin.get("writes?address=500")] == [[2], [1]]


def test_a_stalled_disk_leaves_routing_alone_and_what_it_costs_is_a_gap(bridge, modbus_server, folder):
    config = proxy(modbus_server().port)
    config["routes"]["ethernet_to_mbplus"][0]["source"] = "127.0.0.1"
    daemon = bridge(config, web=True, start=False)
    stall = start_and_stall_its_disk(daemon, folder)
    try:
        daemon.modbus().write(1, 500, [1])
        daemon.admin.get("writes")  # the journal takes that write, and is stuck with it
        # The buffer is for 16,384 pairs of client and destination, which is the quickest way to fill it.
        for host in range(1, 68):
            with daemon.modbus(f"127.0.1.{host}") as client:
                for unit in range(1, 250):
                    client.send(unit, write_pdu(500, [1]))
                for _ in range(1, 250):
                    client.receive()
        daemon.wait_for(lambda: health(daemon)["state"] == "slow", "the journal was slow")
        assert daemon.modbus().read(1, 500) == [1]
        assert daemon.admin.get("events?kind=start")
    finally:
        stall.unlink()
    (gap,) = [gap for gap in found(daemon, "events?kind=gap") if gap["requests"]]
    daemon.wait_for(lambda: health(daemon)["lost_writes"] == gap["requests"])
    assert stored_writes(daemon) + gap["requests"] == 1 + 67 * 249


def test_a_stalled_disk_does_not_hold_up_the_stop(bridge, modbus_server, folder):
    daemon = bridge(proxy(modbus_server().port), web=True, start=False)
    stall = start_and_stall_its_disk(daemon, folder)
    try:
        daemon.modbus().write(1, 500, [1])
        daemon.stop()
    finally:
        stall.unlink()
    assert "stops without storing the rest" in daemon.log()
    assert found(daemon.start(), "events?kind=start")[0]["clean"] is False
    assert daemon.admin.get("events?kind=gap")


def test_a_write_that_the_stop_does_not_wait_for_is_kept(bridge):
    device = ManualDevice()
    config = proxy(device.port)
    for records in config["routes"].values():
        records[0]["timeout_ms"] = 30000
    daemon = bridge(config, web=True)
    daemon.modbus().send(1, write_pdu(500, [7]))
    device.take_request()
    os.kill(daemon.pid, signal.SIGTERM)
    daemon.wait_for_log("stopping, once")
    daemon.stop()
    (write,) = found(daemon.start(), "writes")
    assert (write["values"], write["outcome"]) == ([7], "unknown")
    assert "stop" in write["cause"]


def test_a_damaged_file_is_set_aside_as_it_is(daemon):
    daemon.stop()
    file = daemon.state_dir / "journal.db"
    damaged = file.read_bytes()[:3000].ljust(file.stat().st_size, b"\xff")
    file.write_bytes(damaged)
    daemon.start().modbus().write(1, 100, [1])
    assert len(found(daemon, "writes")) == 1
    assert (daemon.state_dir / "journal-damaged-1.db").read_bytes() == damaged
    assert "journal-damaged-1.db" in " ".join(daemon.admin.get("status")["warnings"])
    assert "damaged" in daemon.admin.get("events?kind=gap")[0]["cause"]


def test_switched_off_it_writes_nothing_and_open_incidents_still_show(bridge):
    daemon = bridge({"journal": {"enabled": False}}, web=True)
    assert daemon.modbus().exception(1, write_pdu(1, [1])) == 0x0A
    assert [event["request"]["unit"] for event in daemon.admin.get("events?open=true")] == [1]
    assert "switched off" in daemon.admin.request("GET", "writes").text
    daemon.stop()
    assert not list(daemon.state_dir.glob("journal*"))


def test_a_journal_of_format_1_reads_as_it_did(bridge):
    daemon = bridge({"journal": {"keep_days": 3650}}, web=True, start=False)
    shutil.copy(FIXTURE / "journal.db", daemon.state_dir)
    expected = json.loads((FIXTURE / "meaning.json").read_text())
    # The clock is set to the day after, so that nothing in it is ever too old.
    os.symlink(str(int(seconds(expected["until"]) + 86400 - time.time())), daemon.folder / "shift")
    daemon.start({"LD_PRELOAD": program("shifted_clock.so"), "SHIFT_LINK": str(daemon.folder / "shift")})
    for route in ("events", "writes", "minutes"):
        rows = found(daemon, f"{route}?until={expected['until']}")
        assert [{key: row[key] for key in old} for row, old in zip(rows, expected[route], strict=True)] == expected[route]
