"""Each quick start of the manual, done as a reader would: its files are saved and its commands typed, as printed.

Only the port numbers change, so that tests can run side by side.
"""

import os
import re

import pytest
from harness import BIN_DIR, REPOSITORY, free_port, run, wait_until

PAGES = ["from-cev.md", "from-bm85.md", "gateway.md"]
BLOCK = re.compile(r"(?:as\s`(?P<file>[\w.-]+)`[^`]*)?^```(?P<kind>\w*)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def quick_start_of(page):
    text = (REPOSITORY / "docs" / page).read_text().partition("\n## Quick start\n")[2].partition("\n## ")[0]
    ports = {port: str(free_port()) for port in re.findall(r"\b502\d\b", text)}
    return re.sub(r"\b502\d\b", lambda port: ports[port[0]], text)


def shows(printed, actual):
    """Whether `actual` has the printed lines, in order. "…" stands for any text, and spacing does not count."""
    lines = iter(" ".join(line.split()) for line in actual.splitlines())
    patterns = (".*".join(map(re.escape, " ".join(line.split()).split("…"))) for line in printed.splitlines() if line != "…")
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


@pytest.mark.parametrize("page", PAGES)
def test_its_commands_give_what_it_prints(page, folder, supervise):
    shell = {"cwd": folder, "env": {"PATH": f"{BIN_DIR}:{os.environ['PATH']}"}}
    jobs, typed = [], 0

    def type_in(command, printed):
        if command.endswith(" &"):
            job = supervise()
            job.launch(["bash", "-c", f"exec {command[:-2]}"], **shell)
            job.wait_for(lambda: shows(printed, job.output() + job.log()), f"{command} printed {printed}")
            return jobs.append(job)
        if command.startswith("kill "):
            return [jobs[int(number) - 1].stop() for number in re.findall(r"%(\d)", command)]

        def works():
            result = run("bash", "-c", command, status=None, **shell)
            print(f"$ {command}\n{result.stdout}{result.stderr}")
            output = result.stdout + result.stderr
            is_as_printed = shows(printed, output) if "…" in printed else output == printed
            return is_as_printed and result.returncode == int("exception" in printed)

        # A reader takes a few seconds to type, in which a link comes up. Only a read may be tried again.
        assert wait_until(works, f"{command} to print {printed}") if command.startswith("mbpctl read") else works()

    for block in BLOCK.finditer(quick_start_of(page)):
        assert set(re.findall(r"\b(\d+(?:\.\d+){3}):\d", block["text"])) <= {"127.0.0.1"}, "it leaves this host"
        assert not re.search(r'"host": "(?!127\.0\.0\.1")|/dev/', block["text"]), "it leaves the simulator"
        if block["file"]:
            (folder / block["file"]).write_text(block["text"])
            continue
        assert block["kind"] == "console", f"neither a file nor commands: {block['text']}"
        for command, printed in COMMAND.findall(block["text"]):
            type_in(command, printed)
            typed += 1
    assert typed >= 6 and len(jobs) == 2
