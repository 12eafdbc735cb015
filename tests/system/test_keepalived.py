"""Two bridges under the real keepalived. keepalived/takeovers.py runs in namespaces that reach no real network."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from harness import program, run

HOSTS = ["--address", "10.99.0.2/24", "--hosts", "10.99.0.3", "10.99.0.4"]


def test_clients_get_through_a_dead_daemon_a_cut_cable_and_a_lost_link():
    # When the first process of these namespaces ends, all others do. A user namespace would not do: keepalived runs
    # no script where it cannot set groups.
    inside = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    with_tools = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    if not shutil.which("keepalived", path=with_tools["PATH"]):
        pytest.skip("keepalived is not installed")
    attempt = "setpriv --clear-groups ip link add type veth && ip link add type bridge"
    if (made := run(*inside, "sh", "-c", attempt, env=with_tools, status=None)).returncode != 0:
        pytest.skip(f"cannot make network namespaces with virtual cables, which takes root: {made.stderr.strip()}")
    scenario = Path(__file__).parent / "keepalived" / "takeovers.py"
    print(run(*inside, sys.executable, "-B", "-m", "pytest", "-qs", scenario, env=with_tools, timeout=400).stdout)


def test_each_host_gets_its_own_file():
    arguments = ["keepalived", "files", *HOSTS, "--interface", "eth0", "enp2s0"]
    first, second = (run("mbpbridge", *arguments, "--only", host).stdout for host in ("10.99.0.3", "10.99.0.4"))
    assert run("mbpbridge", *arguments).stdout == f"{first}\n\n{second}"
    assert [(one, other) for one, other in zip(first.split(), second.split(), strict=True) if one != other] == [
        ("10.99.0.3", "10.99.0.4"),
        ("150", "100"),
        ("eth0", "enp2s0"),
        ("10.99.0.3", "10.99.0.4"),
        ("10.99.0.4", "10.99.0.3"),
    ]
    assert f'"{program("mbpbridge")} keepalived check --address 10.99.0.2 --config /etc/mbpbridge/config.json"' in first


@pytest.mark.parametrize(
    "arguments, named",
    [
        (["--address", "10.99.0.2", *HOSTS[2:]], "prefix"),
        (["--address", "10.99.0.3/24", *HOSTS[2:]], "is the shared address"),
        (["--address", "fd00::2/64", *HOSTS[2:]], "family"),
        ([*HOSTS[:4], "10.99.0.3"], "the same"),
        ([*HOSTS, "--only", "10.99.0.5"], "--only"),
        ([*HOSTS, "--router-id", "256"], "--router-id"),
        ([*HOSTS, "--config", "/etc/my bridge.json"], "--config"),
        ([*HOSTS, "--user", "a\n}"], "--user"),
    ],
)
def test_bad_arguments_print_no_file(arguments, named):
    result = run("mbpbridge", "keepalived", "files", "--interface", "eth0", *arguments, status=2)
    assert result.stdout == "" and named in result.stderr
