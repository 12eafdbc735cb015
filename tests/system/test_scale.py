"""Many clients, and what the daemon costs."""

import resource
import struct
from pathlib import Path

import pytest
from harness import SANITIZED, plant, plc, read_pdu, routes

ONE_PLC = routes((12, "12.0.0.0.0"), timeout_ms=60000)


def test_a_thousand_clients_at_once(bridge):
    hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
    daemon = bridge(ONE_PLC, plant(plc(12, range(2000))), start=False).start(prefix=["prlimit", "--nofile=1000:"])
    idle_descriptors = daemon.idle_descriptors()

    clients = [daemon.modbus() for _ in range(1000)]
    for _ in range(3):
        for number, client in enumerate(clients):
            client.send(12, read_pdu(number, 125))
        for number, client in enumerate(clients):
            assert client.receive()[2] == struct.pack(">BB125H", 3, 250, *range(number, number + 125))
    assert SANITIZED or daemon.memory_mb() < 64

    for client in clients:
        client.close()
    daemon.wait_for(lambda: daemon.descriptors() <= idle_descriptors, "the descriptors were released")


@pytest.mark.skipif(SANITIZED, reason="the sanitizers take memory of their own")
def test_idle_memory_after_a_first_start_with_a_console(bridge):
    daemon = bridge(ONE_PLC | {"web": {"tls": "self-signed"}}, plant(plc(12), timing="real"), password=None)
    assert (daemon.state_dir / "initial-admin-password").exists()
    assert daemon.memory_mb() < 20
    assert "libpcap" not in Path(f"/proc/{daemon.pid}/maps").read_text()
