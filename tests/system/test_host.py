"""The host's interfaces, as the bridge reports them."""

import json

from harness import ADMIN_PASSWORD, program, run

# Two ends of a cable, of which one is never switched on, and a second cable that works.
CABLES = """
ip link set lo up
ip link add unplugged type veth peer name off && ip link set unplugged up
ip link add plant address 02:00:00:00:0a:01 mtu 1400 type veth peer name switch
ip address add 192.0.2.1/24 dev plant && ip link set plant up && ip link set switch up
exec "$@"
"""


def test_each_interface_has_its_link_speed_and_counts(bridge, isolated):
    daemon = bridge(web=True, start=False)
    daemon.launch([*isolated("--net"), "sh", "-ec", CABLES, "sh", *daemon.command()])
    daemon.wait_for_log("is ready")
    enter = ("nsenter", "--target", daemon.pid, "--user", "--net", "--preserve-credentials")
    login = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_PASSWORD": ADMIN_PASSWORD}

    def ctl(*arguments):
        return run(*enter, program("mbpctl"), *arguments, env=login).stdout

    def kernel_counts():
        return json.loads(run(*enter, "ip", "-json", "-statistics", "link", "show", "lo").stdout)[0]["stats64"]

    def with_plant_up():
        reported = {each["name"]: each for each in json.loads(ctl("--json", "interfaces"))}
        return reported["plant"]["link"] == "up" and reported

    before, found, after = kernel_counts(), daemon.wait_for(with_plant_up), kernel_counts()
    assert [found[name]["link"] for name in ("lo", "unplugged", "off")] == ["up", "down", "off"]
    plant = found["plant"]
    assert (plant["speed_mbit"], plant["duplex"], plant["mac"], plant["mtu"]) == (10000, "full", "02:00:00:00:0a:01", 1400)
    assert "192.0.2.1/24" in plant["addresses"]
    assert [found[name]["speed_mbit"] for name in ("lo", "unplugged")] == [None, None]
    for ours, theirs in (("received", "rx"), ("sent", "tx")):
        for figure in ("packets", "bytes"):
            assert before[theirs][figure] < found["lo"][ours][figure] < after[theirs][figure]

    (row,) = (line.split() for line in ctl("interfaces").splitlines() if line.startswith("plant "))
    assert row[:4] == ["plant", "up", "10000", "full"]
