"""/metrics, /healthz and the example alert rules, judged by promtool."""

import json
import re

from harness import REPOSITORY, plant, plc, routes, run, wait_until
from harness.certificates import Authority

RULES = REPOSITORY / "examples" / "prometheus-alerts.yml"


def samples(page):
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in page.splitlines() if line[0] != "#"}


def test_promtool_accepts_the_metrics_and_they_feed_every_rule(bridge, null_modem, folder):
    authority = Authority(folder / "authority")
    config = routes((12, "12.0.0.0.0"), cache_ms=60000)
    config["serial"] = [{"port": 1, "device": str(null_modem().a), "attached": "network", "parity": "none"}]
    script = str(REPOSITORY / "examples" / "scripts" / "barcode.lua")
    config["serial"].append({"port": 2, "device": str(null_modem().a), "attached": "script", "script": script})
    config["devices"] = [{"address": "127.0.0.1:802", "tls": authority.settings(authority.issue("bridge"))}]
    config["redundancy"] = {"start_as": "active"}
    daemon = bridge(config, plant=plant(plc(12)), web=True)
    daemon.wait_for_unit(12)
    client = daemon.modbus()
    assert [client.exception(unit) for unit in (12, 12, 200)] == [None, None, 0x0A]

    page = daemon.admin.request("GET", "/metrics").text
    run("promtool", "check", "metrics", input=page)
    values = samples(page)
    assert values['mbpbridge_cached_reads_total{point="ethernet-12"}'] == 2
    assert values['mbpbridge_all_errors_total{cause="no_route"}'] == 1
    requests = values['mbpbridge_requests_total{point="ethernet-12"}']
    assert values['mbpbridge_request_duration_seconds_bucket{point="ethernet-12",le="+Inf"}'] == requests
    assert values["mbpbridge_mbplus_active_nodes"] == 2
    names = {name.partition("{")[0] for name in values}
    assert set(re.findall(r"mbpbridge_\w+", RULES.read_text())) - names == set()
    manual = (REPOSITORY / "docs" / "monitoring.md").read_text()
    assert [name for name in re.findall(r"# TYPE mbpbridge_(\w+)", page) if f"`{name}`" not in manual] == []


def test_clients_cannot_add_series(bridge):
    daemon = bridge(web=True)

    def series_after_requests(source, function):
        client = daemon.modbus(source)
        for unit in range(256):
            client.transact(unit, bytes([function, 0, unit, 0, 1]))
        daemon.rest().request("GET", f"/{source}")
        return set(samples(daemon.admin.request("GET", "/metrics").text))

    assert series_after_requests("127.0.0.2", 3) == series_after_requests("127.0.0.3", 4)


def test_healthz_follows_the_link(bridge, simulator):
    peer = simulator(plant(plc(12)))
    stranger = bridge(peer.link(), web=True).rest()
    wait_until(lambda: stranger.request("GET", "/healthz").status == 200)
    peer.stop()
    wait_until(lambda: stranger.request("GET", "/healthz").status == 503)


def test_only_healthz_answers_to_any_name(bridge):
    stranger = bridge({"web": {"guest": "open"}}).rest()
    statuses = [stranger.request("GET", path, None, {"Host": "pool.example"}).status for path in ("/healthz", "/metrics")]
    assert statuses == [200, 403]


def test_the_rules_fire_on_faults_and_only_then(folder):
    def firing(series):
        inputs = [{"series": name, "values": values} for name, values in series.items()]
        return {"interval": "1m", "input_series": inputs}

    def expect(*alerts):
        wanted = [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in alerts]
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {"promql_expr_test": [{"expr": query, "eval_time": "15m", "exp_samples": wanted}]}

    requests, errors = 'mbpbridge_requests_total{point="a"}', 'mbpbridge_errors_total{point="a",cause="timeout"}'
    nodes, down = "mbpbridge_mbplus_active_nodes", "mbpbridge_link_down"
    cev, line = (f'mbpbridge_mbplus_link_%s{{link="{name}"}}' for name in ("cev", "line"))
    on_standby = {line % "standby": "1+0x15", line % "requests_total": "0+600x15"}
    overloaded = 'mbpbridge_load_overloaded{carrier="serial",name="serial port 1"}'
    tests = [
        firing({down: "0+0x15", cev % "up": "1+0x15", line % "standby": "1+0x15", line % "requests_total": "5+1x15"}) | expect(),
        firing({down: "0+0x15", cev % "up": "0+0x15", cev % "outages_total": "0+1x15"} | on_standby)
        | expect("BridgeLostALink", "BridgeOnStandbyLink", "BridgeLinkUnsteady"),
        firing({requests: "0+100x15", errors: "0+1x15", nodes: "5+0x15", down: "0+0x15"}) | expect(),
        firing({requests: "0+100x15", errors: "0+9x15", nodes: "5 4+0x15", down: "1+0x15"})
        | expect("BridgeRequestsFail", "BridgeNodeLeft", "BridgeLinkDown"),
        firing({overloaded: "0+0x13 1 1"}) | expect(),
        firing({overloaded: "0+0x7 1 1 1 0 1 1 0 1"}) | expect("BridgeOverloaded"),
    ]
    (folder / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    run("promtool", "check", "rules", RULES)
    run("promtool", "test", "rules", folder / "tests.yml")
