"""Measures the bridge against its targets, and prints a Markdown table.

A wrong or missing reply ends the run with status 1. A missed target is shown, and leaves the status 0.
"""

import argparse
import contextlib
import os
import platform
import re
import sys
from pathlib import Path

import bursts
import footprint
import goodput
import history
import links
import merging
import scripts
import speed
import surveys
from report import HEADER
from rig import Rig

ROWS = {
    "tcp-1": speed.tcp_one_client,
    "tcp-8": speed.tcp_eight_clients,
    "records": speed.many_records,
    "logging": speed.full_logging,
    "mbplus": speed.mbplus_paths,
    "serial": speed.serial_lines,
    "shared-serial": speed.shared_serial,
    "shared-mbplus": speed.shared_mbplus,
    "merged-serial": merging.serial_neighbours,
    "merged-tcp": merging.tcp_neighbours,
    "prefetch": merging.water_works_on_four_lines,
    "dead-tcp": speed.dead_tcp_device,
    "dead-mbplus": speed.dead_mbplus_nodes,
    "goodput": goodput.against_offered_load,
    "bm85-lines": links.bm85_lines,
    "cev": links.through_a_cev,
    "failover": links.failover,
    "journal": history.cost,
    "journal-search": history.million_writes,
    "journal-disk": history.day_of_the_water_works,
    "start": footprint.start,
    "idle": footprint.idle,
    "clients": footprint.many_clients,
    "tls-handshakes": bursts.tls_handshakes,
    "tls-reload": bursts.tls_reload,
    "scripts": scripts.runaway_scripts,
    "flood": bursts.flood,
    "large-table": footprint.large_table,
    "forecast": surveys.forecast,
    "survey": surveys.large_capture,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help="default: all")
    parser.add_argument("--list", action="store_true", help="name the rows")
    parser.add_argument("--rounds", type=int, default=5, help="repeats (default 5); 12 times as many for TCP")
    parser.add_argument("--seconds", type=float, default=1.5, help="length of each (default 1.5); a fifth for TCP")
    parser.add_argument("--capture-mb", type=int, default=1000, help="the size of the row survey's file (default 1000)")
    arguments = parser.parse_args()
    if unknown := [row for row in arguments.rows if row not in ROWS]:
        parser.error(f"{unknown[0]} is not a row; the rows are {', '.join(ROWS)}")
    if arguments.rounds < 1 or not 0 < arguments.seconds <= 30:
        parser.error("--rounds must be at least 1, and --seconds above 0 and at most 30")
    return arguments


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, load {os.getloadavg()[0]:.1f}"


def main() -> int:
    arguments = parse_arguments()
    if arguments.list:
        print("\n".join(ROWS))
        return 0
    print(f"{machine()}. Medians, ± half the interquartile range.\n")
    print(HEADER, flush=True)
    for name in arguments.rows or ROWS:
        try:
            with contextlib.ExitStack() as cleanup:
                for result in ROWS[name](Rig(cleanup, arguments.rounds, arguments.seconds, capture_mb=arguments.capture_mb)):
                    print(result, flush=True)
        except AssertionError as failure:
            print(f"{name} failed: {str(failure)[-2000:]}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
