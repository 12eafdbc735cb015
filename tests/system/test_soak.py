"""Traffic over every transport at once, with faults on and saves going on. `./dev soak` runs it for long."""

import asyncio
import os
import statistics
import time

from harness import SANITIZED, free_port, plant, plc
from harness.certificates import Authority
from soak import script
from soak.ledger import BLOCKS, STAND_INS, Ledger, register_value
from soak.peers import Pty, RtuSlave, TcpDevice, poll_over_serial, poll_over_tcp

REQUESTS = int(os.environ.get("MBP_SOAK_REQUESTS", 30_000))
UNITS = {"MB+": [2, 3], "TCP": [11, 12], "TLS": [13], "RTU over TCP": [14], "serial": [21, 22], "dead": [9, 15]}
UNITS["with a backup"] = list(STAND_INS)
WAYS = [2, 3, 11, 12, 13, 14, 21, 22, 31, "from MB+", "from serial", "41 at 16", "41 at 12", "42 at 11"]


def simulated_plant():
    mstr = [{"op": "write", "path": "1.1.11.0.0", "registers": 4, "interval_ms": 20}]
    return plant(*(plc(node, [register_value(node, a) for a in range(BLOCKS)], mstr=mstr) for node in UNITS["MB+"]))


def stand_in_record(unit, ports):
    (main, up), (backup, backup_up) = STAND_INS[unit].items()
    return {
        "units": unit,
        "to": f"SELF.1.{main}.0.0",
        "backup": {"host": "127.0.0.1", "port": ports[backup], "unit": backup, "return_after_s": 1,
                   "layout": "main" if backup_up else "client"},
        "registers": [{"table": "holding_registers", "range": "0-1999", "to": up}],
    }


def configuration(ports, slaves, master, scripted, tls, save_number=0):
    keys = {"timeout_ms": 300 + save_number % 100, "share_reads": save_number % 3 > 0, "cache_ms": save_number % 2}
    records = [("2-9", "DI.0.0.0.0"), ("11-15", "SELF.1.DI.0.0"), ("21-22", "0.1.DI.0.0"), ("31", "0.3.1.0.0")]
    line = {"baud": 115200, "parity": "none"}
    return {
        "system": {"logging": "all"},
        "routes": {
            "ethernet_to_mbplus": [{"units": units, "to": to, **keys} for units, to in records]
            + [stand_in_record(unit, ports) | keys for unit in STAND_INS],
            "mbplus_to_ethernet": [{"filter": f"{origin}.1.*.*.*", "lookup": "MB3"} for origin in ("SELF", "*")],
        },
        "lookup": [{"index": unit, "host": "localhost", "port": port, "unit": unit} for unit, port in ports.items()],
        "devices": [
            {"address": f"127.0.0.1:{ports[11]}", "connections": 1 + save_number % 3, "max_in_flight": 32},
            {"address": f"127.0.0.1:{ports[12]}", "max_in_flight": 16},
            {"address": f"127.0.0.1:{ports[13]}", "max_in_flight": 16, "tls": tls},
            {"address": f"127.0.0.1:{ports[14]}", "framing": "rtu"},
        ],
        "serial": [
            {"port": 1, "device": slaves.device, "attached": "network", "timeout_ms": 200, "late_reply_ms": 2000, **line},
            {"port": 2, "device": master.device, "attached": "master", **line,
             "map": {"11": "SELF.1.11.0.0", "21": "0.1.21.0.0"}},
            {"port": 3, "device": scripted.device, "attached": "script", "script": "soak.lua", **line},
        ],
    }


async def start_devices(ledger, authority):
    """The port of each unit."""
    kinds = {11: TcpDevice, 12: TcpDevice, 13: TcpDevice, 14: RtuSlave}
    ports = {unit: free_port() for unit in [*kinds, 15, 16]}
    for unit, kind in kinds.items():
        tls = authority.server_context(authority.issue("device")) if unit == 13 else None
        await asyncio.get_running_loop().create_server(lambda kind=kind: kind(ledger), "127.0.0.1", ports[unit], ssl=tls)
    return ports


async def switch_on_and_off(ledger, port, running):
    """Unit 16 is on until it has taken some writes, and then off until its backup has."""

    async def wait_for_writes(way, count):
        goal = ledger.answers[way, 0] + count
        while running() and ledger.answers[way, 0] < goal:
            await asyncio.sleep(0.05)

    devices = []

    def new_device():
        devices.append(TcpDevice(ledger))
        return devices[-1]

    while running():
        server = await asyncio.get_running_loop().create_server(new_device, "127.0.0.1", port)
        await wait_for_writes("41 at 16", 5)
        server.close()
        await asyncio.sleep(0.01)
        while devices:
            devices.pop().transport.abort()
        await wait_for_writes("41 at 12", 5)


async def disturb_bus(simulator, running):
    faults = [("frame_errors", "--rate", 0.01), ("node_off", "--node", 3), ("node_on", "--node", 3), ("frame_errors", "--rate", 0)]
    while running():
        for fault in faults:
            await asyncio.to_thread(simulator.fault, *fault)
            await asyncio.sleep(0.5 if running() else 0)


async def soak(bridge, simulator, folder):
    ledger = Ledger(seed=1)
    authority = Authority(folder / "certificates")
    tls = authority.settings(authority.issue("bridge"))
    ports = await start_devices(ledger, authority)
    frames = asyncio.Queue()
    slaves = Pty(RtuSlave(ledger, lambda reply: slaves.write(reply)).data_received)
    master = Pty(frames.put_nowait)
    scripted = Pty(lambda echo: None)
    bus = simulator(simulated_plant())
    tls_port = free_port()
    listen = {"ethernet": {"listen": [f"127.0.0.1:{free_port()}", {"address": f"127.0.0.1:{tls_port}", "tls": tls}]}}
    daemon = bridge(configuration(ports, slaves, master, scripted, tls) | bus.link() | listen, web=True, start=False)
    (daemon.folder / "soak.lua").write_text(script.TEXT)
    admin = daemon.start().admin
    samples = []

    def running():
        every_way_worked = all(ledger.answers[way, 0] for way in WAYS)
        script_has_failed = ledger.answers[script.UNIT, 0x0B] > 0
        return not ledger.breaches and (ledger.total < REQUESTS or not every_way_worked or not script_has_failed)

    async def save_and_sample():
        while running():
            # A new text now and then, or the script would soon spend most of its time in the longest pause.
            (daemon.folder / "soak.lua").write_text(f"{script.TEXT}-- {len(samples) // 50}")
            config = daemon.config | configuration(ports, slaves, master, scripted, tls, len(samples))
            assert (await asyncio.to_thread(admin.save, config)).status == 200
            samples.append((daemon.descriptors(), daemon.memory_mb()))
            await asyncio.sleep(0.2)

    client_tls = authority.client_context(authority.issue("client"))
    everywhere = sum(UNITS.values(), [])
    pollers = [(UNITS["TCP"] + UNITS["TLS"], 32)] * 6 + [(UNITS["MB+"], 8)] * 2 + [(everywhere, 4)] * 4
    pollers.append((UNITS["with a backup"], 8))
    await asyncio.gather(
        *(poll_over_tcp(ledger, n, units, depth, daemon.port, running) for n, (units, depth) in enumerate(pollers)),
        poll_over_tcp(ledger, 50, everywhere, 8, tls_port, running, client_tls),
        poll_over_serial(ledger, 51, [2, 11, 21], master, frames, running),
        script.poll_script(ledger, daemon.port, scripted, running),
        disturb_bus(bus, running),
        switch_on_and_off(ledger, ports[16], running),
        save_and_sample(),
    )
    return ledger, samples


def test_no_reply_is_wrong_lost_or_doubled_and_nothing_grows(bridge, simulator, folder):
    started = time.monotonic()
    ledger, samples = asyncio.run(soak(bridge, simulator, folder))
    print(f"\n{ledger.total} requests, {len(ledger.writes)} of them writes, and {len(samples)} saves in {time.monotonic() - started:.0f} s")
    for name, units in (UNITS | {"script": [script.UNIT], "from MB+": ["from MB+"], "from serial": ["from serial"]}).items():
        replies, unsent, failed = (sum(ledger.answers[unit, code] for unit in units) for code in (0, 0x0A, 0x0B))
        print(f"{name:>14}: {replies} replies, {unsent} times 0A, {failed} times 0B")
    print("writes to units with a backup:", ", ".join(f"{ledger.answers[way, 0]} of {way}" for way in WAYS[-3:]))
    assert ledger.breaches[:10] == []

    # A short run ends before the logs and the history are full, so it says nothing about growth.
    if REQUESTS >= 1_000_000 and not SANITIZED:
        quarter = len(samples) // 4
        early, late = ([statistics.median(c) for c in zip(*part)] for part in (samples[quarter : 2 * quarter], samples[-quarter:]))
        print(f"second quarter: {early[0]:.0f} descriptors, {early[1]:.1f} MB; last: {late[0]:.0f}, {late[1]:.1f} MB")
        assert late[0] <= early[0] + 4
        assert late[1] <= early[1] + 1
