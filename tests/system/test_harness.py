"""The other tests rely on the harness to notice a bad end, and on its peers to answer."""

import pytest
from harness import free_port, mbpoll, run, write_pdu


def test_a_sanitizer_report_fails_whatever_the_exit_status():
    with pytest.raises(AssertionError, match="AddressSanitizer"):
        run("sh", "-c", "echo '==1==ERROR: AddressSanitizer: heap-use-after-free' >&2")


def test_an_unclean_exit_fails(supervise):
    process = supervise()
    process.launch(["sleep", "60"])
    with pytest.raises(AssertionError, match="ended with -15"):
        process.stop()


def test_no_port_is_given_twice():
    assert len({free_port() for _ in range(300)}) == 300


def test_the_tcp_device_serves_several_clients(modbus_server):
    device = modbus_server()
    with device.modbus() as client:
        client.write(7, 100, [1, 2])
        assert mbpoll(device.port, 7, 100, 2) == [1, 2]
        assert client.read(1, 500, function=4) == [500]
    assert device.requests()[0] == (7, write_pdu(100, [1, 2]))


def test_an_unplugged_cable_leaves_its_names_to_no_other(null_modem):
    unplugged = null_modem()
    unplugged.stop()
    for _ in range(4):
        null_modem()
    assert not unplugged.a.exists() and not unplugged.b.exists()


def test_the_rtu_slave_answers_across_the_cable(null_modem, modbus_server):
    cable = null_modem()
    modbus_server(device=cable.a, slave=4)
    printed = run("mbpoll", "-m", "rtu", "-P", "none", "-a", 4, "-t", 3, "-0", "-r", 77, "-1", "-o", 10, cable.b).stdout
    assert "[77]: \t77" in printed
