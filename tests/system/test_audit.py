"""The audit log can be paged, searched and downloaded, and misses nothing."""

import csv
import io

from harness import run


def test_pages_searches_and_downloads_agree(bridge):
    daemon = bridge(web=True)
    admin = daemon.admin
    for number in range(25):
        admin.post("tokens", {"name": f"Panel {number:02}"})
    everything = admin.get("audit")
    assert len(everything) == 26

    paged = admin.get("audit?limit=10")
    admin.post("routers/restart")
    while page := admin.get(f"audit?limit=10&cursor={paged[-1]['cursor']}"):
        paged += page
    assert paged == everything

    found = admin.request("GET", "audit?search=TOKEN%20%22panel%209%22%20done")
    assert [entry["detail"] for entry in found.json()] == ['"Panel 19" as guest', '"Panel 09" as guest']
    assert admin.request("GET", "audit?search=token&limit=1").headers["X-Total-Count"] == "25"
    since, until = everything[9]["time"], everything[5]["time"]
    assert admin.get(f"audit?since={since}&until={until}") == [e for e in everything if since <= e["time"] <= until]
    assert "since" in admin.request("GET", "audit?since=yesterday").json()["error"]

    environment = {"MBPCTL_URL": f"http://127.0.0.1:{daemon.web_port}", "MBPCTL_TOKEN": admin.token}
    rows = list(csv.DictReader(io.StringIO(run("mbpctl", "audit", "--csv", env=environment).stdout.lstrip("\ufeff"))))
    assert [row["time"] for row in rows[1:]] == [entry["time"] for entry in everything]
    assert rows[1]["detail"] == "'\"Panel 24\" as guest"  # nothing in a cell can run as a formula
    first = run("mbpctl", "audit", "--search", "panel", "--limit", 24, env=environment)
    rest = run("mbpctl", "audit", "--search", "panel", "--cursor", first.stderr.split()[-1], env=environment)
    assert "Panel 01" in first.stdout and "Panel 00" in rest.stdout and "Panel 01" not in rest.stdout
