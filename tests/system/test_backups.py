"""The steps of docs/retiring.md, with a simulated PLC as the old one and libmodbus as the new."""

import json

from harness import plant, plc, read_pdu, run, wait_until, write_pdu

REGISTERS = [
    {"table": "holding_registers", "range": "0-99", "to": 1000},
    {"table": "holding_registers", "range": "100-109", "read_only": True},
]
LOCAL_NETWORK = {"units": "1-64", "to": "DI.0.0.0.0"}


def test_a_plc_is_replaced_behind_its_clients_back(bridge, simulator, modbus_server):
    new_plc = modbus_server()
    with new_plc.modbus() as direct:
        direct.write(255, 1000, [71, 72])
    bus = simulator(plant(plc(14, [11, 12])))
    daemon = bridge({"routes": {"ethernet_to_mbplus": [LOCAL_NETWORK]}} | bus.link(5), web=True)
    daemon.wait_for_unit(14)
    scada = daemon.modbus()
    environment = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": daemon.admin.token}

    def ctl(*arguments):
        return run("mbpctl", *arguments, env=environment).stdout

    def save(*records, from_mbplus=()):
        routes = {"ethernet_to_mbplus": [*records, LOCAL_NETWORK], "mbplus_to_ethernet": list(from_mbplus)}
        assert daemon.admin.save(daemon.config | {"routes": routes}).status == 200

    new = {"host": "127.0.0.1", "port": new_plc.port, "unit": 255, "registers": REGISTERS}
    save({"units": 114, "read_only": True, **new})
    assert (scada.read(14, 0, 2), scada.read(114, 0, 2)) == ([11, 12], [71, 72])
    assert scada.exception(114, read_pdu(95, 10)) == 0x02

    backup = {"to": "14.0.0.0.0", "return_after_s": 1}
    save({"units": 14, "backup": backup, **new}, from_mbplus=[{"filter": "*.1-8.14.*.*", **new}])
    scada.write(14, 1, [73])
    assert scada.read(14, 0, 2) == [71, 73]
    assert (255, write_pdu(1001, [73])) in new_plc.requests()
    assert scada.exception(14, write_pdu(100, [1])) == 0x02
    assert "0049" in bus.send("5.1.14.0.0", read_pdu(1)).stdout.replace(" ", "")
    tested = ctl("route", "--unit", 14, "--source", "127.0.0.1", "--pdu", "06 0005 0001")
    assert "06 03 ED 00 01" in tested and "14.0.0.0.0" in tested

    new_plc.stop()
    assert scada.read(14, 0, 2) == [11, 12]
    scada.write(14, 1, [13])
    assert "000D" in bus.send("14.0.0.0.0", read_pdu(1)).stdout.replace(" ", "").upper()
    main = f"127.0.0.1:{new_plc.port} unit 255"
    [failover] = json.loads(ctl("--json", "failovers"))
    assert (failover["main"], failover["backup"], failover["serving"]) == (main, "14.0.0.0.0", "backup")
    assert "cannot connect" in ctl("failovers")
    assert "mbpbridge_backups_serving 1\n" in ctl("metrics")

    new_plc.start()
    wait_until(lambda: scada.read(14, 0, 2) == [0, 0], "the return to the new PLC")
    assert daemon.admin.get("status")["totals"]["backup_switches"] == 1
    daemon.wait_for_log("14.0.0.0.0 no longer serves in place of")

    def journal(query, count):
        return wait_until(lambda: len(rows := daemon.admin.get(query)) == count and rows, f"{count} rows of {query}")

    back, switch = journal("events?kind=backup", 2)
    assert (switch["destination"], switch["ending"]) == (main, "recovered") and "switched back" in back["cause"]
    writes = journal("writes?address=400002", 2)
    assert [(each["destination"], each["values"]) for each in writes] == [("14.0.0.0.0", [13]), (main, [73])]
