"""The rows that measure what the journal costs, and how quickly it is searched."""

import random
import socket
import time
from collections.abc import Iterator
from dataclasses import replace

import water_works
from harness import Daemon, frame, proxy, routes, write_pdu
from report import Figure, Result, rates
from rig import Rig, Sample, memory_mb, plant_of
from speed import PLCS, TO_NODES, own_blocks

RARE_REGISTER, CHATTY_REGISTER, SHARED_REGISTER = 2000, 1500, 100
WRITES_AT_ONCE = 500


def cost(rig: Rig) -> Iterator[Result]:
    """Every write has a new value, so each is an entry of its own."""
    rig = replace(rig, rounds=rig.rounds * 3)
    device = rig.tcp_device()
    config = proxy(device, share_reads=False) | {"devices": [{"address": f"127.0.0.1:{device}", "connections": 8}]}
    on, off = (rig.bridge(config | {"journal": {"enabled": enabled}}, web=True) for enabled in (True, False))
    clients = [poller._replace(writes_at=60000 + number) for number, poller in enumerate(own_blocks(8))]

    def measure(daemon: Daemon) -> Sample:
        # The journal works once a second. So it gets one to begin, and the rest is stored before the other's turn.
        sample = rig.load(daemon.port, clients, warm_up_s=1)
        daemon.admin.request("GET", "writes?limit=1")
        return sample

    ours, theirs = rig.interleave(lambda: measure(on), lambda: measure(off))
    health = on.admin.get("status")["journal"]
    assert health["writes"] > 0 and health["lost_writes"] == 0, f"the journal did not keep up: {health}"
    yield Result("8 clients, half of all requests writes, with the journal", rates(ours), rates(theirs, "without"), at_least=0.9)


def _write_many(daemon: Daemon, numbers: range) -> None:
    """Half go to one register, and the rest anywhere among 1,000 of each PLC."""
    choose = random.Random(numbers.start)
    with socket.create_connection(("127.0.0.1", daemon.port)) as connection, connection.makefile("rb") as replies:
        for first in numbers[::WRITES_AT_ONCE]:
            requests, expected = [], []
            for number in range(first, first + WRITES_AT_ONCE):
                unit, address = (PLCS[0], CHATTY_REGISTER) if number % 2 else (choose.choice(PLCS), choose.randrange(1000))
                pdu = write_pdu(address, divmod(number, 65536))
                requests.append(frame(number % 65536, unit, pdu))
                expected.append(frame(number % 65536, unit, pdu[:5]))
            connection.sendall(b"".join(requests))
            assert {replies.read(12) for _ in expected} == set(expected), "a write got a wrong reply"


def million_writes(rig: Rig) -> Iterator[Result]:
    daemon = rig.bridge(routes(TO_NODES, timeout_ms=60000), plant_of(PLCS, "instant"), web=True)
    daemon.wait_for_unit(PLCS[0])
    daemon.modbus().write(PLCS[0], RARE_REGISTER, [7])

    def memory_at_rest() -> float:
        daemon.admin.get("writes?limit=1")
        time.sleep(3)  # free memory is given back every two seconds
        return memory_mb(daemon)

    _write_many(daemon, range(100_000))
    tenth = memory_at_rest()
    _write_many(daemon, range(100_000, 1_100_000))
    full = memory_at_rest()
    health = daemon.admin.get("status")["journal"]
    assert 990_000 <= health["writes"] <= 1_000_000 and health["lost_writes"] == 0, f"the journal has {health}"

    def search_ms(register: int, rows: int) -> float:
        started = time.perf_counter()
        assert len(daemon.admin.get(f"writes?address={400001 + register}")) == rows, "the search missed writes"
        return (time.perf_counter() - started) * 1000

    searches = rig.interleave(
        lambda: search_ms(RARE_REGISTER, 1), lambda: search_ms(CHATTY_REGISTER, 200), lambda: search_ms(SHARED_REGISTER, 200)
    )
    slowest = Figure([max(times) for times in zip(*searches)], " ms")
    yield Result("a million writes stored: the slowest of three searches by register", slowest, at_most=200)
    yield Result("the same: memory", Figure([full], " MB"), Figure([tenth], " MB", "a tenth"), at_most=1.1)
    yield Result("the same: the journal's size", Figure([health["bytes"] / 1e6], " MB"), at_most=500)


def day_of_the_water_works(rig: Rig) -> Iterator[Result]:
    """In so short a time all that is written goes to the end of the write-ahead log, so its growth is the sum."""
    simulator = water_works.start_plant(rig)
    daemon = water_works.start_bridge(rig, [water_works.cev_link(simulator)])
    seconds, log, sizes = min(60, 4 * rig.rounds * rig.seconds), daemon.state_dir / "journal.db-wal", []
    moments = [(at, lambda: sizes.append(log.stat().st_size)) for at in (0, seconds)]
    served = water_works.poll(daemon.port, seconds + 1, events=moments)
    assert served.registers > 0 and sizes[1] > sizes[0], "nothing was recorded"
    per_day = (sizes[1] - sizes[0]) / seconds * 86400 / 1e6
    yield Result("the water works: written to the journal in a day", Figure([per_day], " MB"), at_most=500)
