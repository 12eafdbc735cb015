"""Every REST route, held against the OpenAPI document and tried in every role."""

import json
import re

import jsonschema
import pytest
from harness import REPOSITORY, RestClient, plant, plc, routes, run, wait_until, write_pdu

DOCUMENT = json.loads((REPOSITORY / "web/openapi.json").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
    if method != "servers"
}
MARKUP = '<img src=x onerror="alert(1)">&'


def validate(value, schema):
    jsonschema.validate(value, schema | {"components": DOCUMENT["components"]}, jsonschema.Draft202012Validator)


def url_of(path):
    return path if path in ("/metrics", "/healthz") else path[1:]


class CheckedClient(RestClient):
    """Holds each request and reply against the document, and notes which operations have succeeded."""

    def __init__(self, port, token):
        super().__init__(port, token)
        self.succeeded = set()

    def request(self, method, path, body=None, headers=None):
        response = super().request(method, path, body, headers)
        plain = "/" + path.lstrip("/").partition("?")[0]
        (key,) = (key for key in OPERATIONS if key[0] == method and re.fullmatch(re.sub("{.*}", "[^/]+", key[1]), plain))
        operation = OPERATIONS[key]
        described = operation["responses"].get(str(response.status), operation["responses"]["default"])
        if "$ref" in described:
            described = DOCUMENT["components"]["responses"][described["$ref"].rpartition("/")[2]]
        media_type = response.headers.get_content_type()
        reply = response.json() if media_type == "application/json" else response.body.decode("latin-1")
        validate(reply, described["content"][media_type]["schema"])
        if response.status == 200:
            self.succeeded.add(key)
            if body and isinstance(body, dict):
                validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return response


@pytest.fixture
def daemon(bridge, null_modem):
    config = routes(("2-64", "DI.0.0.0.0")) | {
        "system": {"name": MARKUP, "logging": "all"},
        "web": {"guest": "password"},
        "serial": [{"port": 1, "device": str(null_modem().a), "attached": "network", "parity": "none"}],
    }
    config["routes"]["dynamic"] = {"enabled": True}
    started = bridge(config, plant=plant(plc(12, [11, 22, 33], global_data_words=2)))
    started.wait_for_unit(12)
    return started


@pytest.fixture
def api(daemon):
    return CheckedClient(daemon.web_port, daemon.admin.token)


def tour_the_overview(api, daemon):
    client = daemon.modbus()
    assert client.read(12, 0, 2) == [11, 22]
    assert client.exception(200) == 0x0A
    client.transact(255, write_pdu(0, [0x050C, 0, 0]))
    client.transact(12, bytes([126, 0]))

    status = api.get("status")
    assert (status["name"], status["node"], status["link"]["simulated"]) == (MARKUP, 1, True)
    assert status["totals"]["errors_by_cause"]["no_route"] == 1
    assert "127.0.0.1" in [address["address"] for address in status["host"]["addresses"]]
    assert "%s:%d" % client.socket.getsockname() in [each["peer"] for each in api.get("clients")]
    assert "ok" in [each["health"] for each in api.get("destinations")]
    assert "12.0.0.0.0" in [each["destination"] for each in api.get("usage")["blocks"]]
    assert [each["open"] for each in api.get("ports")] == [True]
    assert "MB+" in [each["name"] for each in api.get("loads")]
    assert [each["path"] for each in api.get("dynamic-routes")] == ["12.0.0.0.0"]
    assert api.get("failovers") == []
    assert api.get("failures")[-1]["failure"]["cause"] == "no_route"
    assert api.get("/healthz") == {"link": "up"}
    assert api.get("openapi.json") == DOCUMENT
    assert "mbpbridge_link_simulated 1" in api.request("GET", "/metrics").text

    (session,) = api.get("sessions")
    api.call("DELETE", f"sessions/{session['id']}")
    assert api.get("sessions") == []


def tour_the_journal(api, daemon):
    daemon.modbus().write(12, 5, [7])
    assert daemon.modbus().exception(99) == 0x0A
    assert daemon.wait_for(lambda: api.get("writes?address=400006"))[0]["simulated"] is True
    assert {"start", "refusal"} <= {event["kind"] for event in api.get("events")}
    assert api.get("minutes?step=60")[0]["requests"] > 0
    assert api.request("GET", "events?format=csv").text.startswith("kind,start,end,")


def tour_the_logs(api, daemon):
    last = api.get("log")[-1]["sequence"]
    daemon.modbus().read(12, 1, 2)
    (entry,) = api.get(f"listening-points/ethernet-12/log?after={last}")
    assert (entry["request_text"], entry["reply_text"]) == ("read 2 holding registers at 1 (400002)", "22 33")
    assert "ok" not in {each["outcome"] for each in api.get("log?failures=true")}
    assert "simulated-capture.pcap" in api.request("GET", "capture.pcap").headers["Content-Disposition"]

    api.post("listening-points/ethernet-12/reset")
    api.call("DELETE", "listening-points/ethernet-12/log")
    (point,) = (each for each in api.get("listening-points") if each["id"] == "ethernet-12")
    assert point["transactions"] == 0 < point["since_start"]["transactions"]
    assert api.get("listening-points/ethernet-12/log") == []


def tour_the_wires(api, device):
    assert api.get("mbplus/nodes")["active"] == [1, 12]
    wait_until(lambda: api.get("mbplus/global-data")["nodes"])
    assert api.get("mbplus/capture") is None
    assert len(api.get("mbplus/statistics")["words"]) == 54
    assert api.post("mbplus/statistics/read", {"path": "12.0.0.0.0"})["statistics"]
    api.post("mbplus/statistics/clear")
    api.post("mbplus/statistics/clear", {"path": "12.0.0.0.0"})
    assert api.post("transaction", {"path": "12.0.0.0.0", "pdu": "0600000007"})["pdu"] == "0600000007"
    absent = api.post("transaction", {"path": "40.0.0.0.0", "pdu": "0300000001"})
    assert (absent["pdu"], absent["failure"]["maybe_sent"]) == ("830B", True)
    target = {"host": "127.0.0.1", "port": device.port, "unit": 1}
    assert api.post("transaction", target | {"pdu": "0400090001"})["pdu"] == "04020009"
    assert api.post("connection-test", target)["answered"]
    assert api.post("route", {"unit": 12, "source": "127.0.0.1"})["path"] == "12.0.0.0.0"
    assert "error" in api.post("route", {"path": "1.1.1.1.1"})
    api.post("routers/restart")


def tour_the_configuration(api):
    read = api.request("GET", "config")
    config, etag = read.json(), read.headers["ETag"]
    jsonschema.validate(config, api.get("config/schema"))
    assert api.post("config/check?print=true", config)["config"] == config
    draft = config | routes((5, "9.0.0.0.0"))
    assert api.post("route", {"unit": 5, "source": "127.0.0.1", "config": draft})["path"] == "9.0.0.0.0"

    text = "// why\n" + json.dumps(draft)
    assert api.request("PUT", "config", text).status == 428
    assert api.save(text, etag).json()["etag"] == api.get("status")["config_etag"] != etag
    assert api.save(text, etag).status == 412
    assert api.get("config/file")["text"] == text
    refused = api.save(config | routes((5, "MB3.0.0.0.0")))
    assert (refused.status, refused.json()["errors"][0]["at"]) == (422, "/routes/ethernet_to_mbplus/0/to")

    newest, first = api.get("config/history")
    assert f"now version {newest['id']}" in [entry["detail"] for entry in api.get("audit")]
    assert api.get(f"config/history/{newest['id']}")["text"] == text
    assert "+// why" in api.get(f"config/history/{first['id']}/diff")["diff"]
    api.post(f"config/history/{first['id']}/restore")
    assert api.get("config") == config

    table = "config/csv/ethernet_to_mbplus"
    exported = api.request("GET", table).body
    assert api.post(table, exported)["records"] == config["routes"]["ethernet_to_mbplus"]
    api.call("PUT", table, api.request("POST", f"{table}/export", draft).body, {"If-Match": "*"})
    assert api.post("route", {"unit": 5, "source": "127.0.0.1"})["path"] == "9.0.0.0.0"
    assert api.request("POST", table, "units,to\n5,nonsense\n").status == 422

    preview = api.get("config/factory?subnet=127.0.0&scope=all")
    api.post("config/factory", {"subnet": "127.0.0", "scope": "all"})
    assert api.get("config") == preview["config"]
    assert (preview["config"]["web"], preview["config"]["system"]["name"]) == (config["web"], "Bridge")


def tour_the_pair(api):
    assert not api.get("role")["paired"]
    peer = {"url": f"http://localhost:{api.port}"}
    assert api.save(api.get("config") | {"redundancy": {"peer": peer}}).status == 200
    assert "redundancy" in api.get("config/factory")["config"]
    assert api.call("PUT", "role", {"role": "standby"})["role"] == api.get("/healthz")["role"] == "standby"
    assert api.get("status")["pair"]["peer"]["url"] == peer["url"]
    api.call("PUT", "role", {"role": "active"})


def tour_the_host(api):
    assert "127.0.0.1/8" in [address for each in api.get("interfaces") for address in each["addresses"]]
    assert [page["name"] for page in api.get("cockpit")["pages"]] == ["network", "system", "updates"]
    assert api.request("GET", "support-bundle").body.startswith(b"\x1f\x8b")


def tour_the_accounts(api):
    assert api.get("me")["user"] == api.post("keepalive")["user"] == "admin"
    first, second = (api.post("tokens", {"name": MARKUP}) for _ in range(2))
    assert [token["name"] for token in api.get("tokens")] == [MARKUP, MARKUP]
    api.call("DELETE", f"tokens/{first['id']}")
    api.call("DELETE", "tokens", {"id": second["id"]})
    api.call("PUT", "users/guest/password", {"password": "a guest's password"})
    actions = {entry["action"] for entry in api.get("audit") if entry["user"] == "admin" and entry["ok"]}
    assert actions >= {"login", "write", "config.save", "config.restore", "session.release", "token.revoke"}
    api.post("logout")
    api.login("guest", "a guest's password")


def test_every_operation_answers_as_the_document_says(api, daemon, modbus_server):
    tour_the_overview(api, daemon)
    tour_the_logs(api, daemon)
    tour_the_journal(api, daemon)
    tour_the_wires(api, modbus_server())
    tour_the_host(api)
    tour_the_configuration(api)
    tour_the_pair(api)
    tour_the_accounts(api)
    assert set(OPERATIONS) - api.succeeded == set()


def test_every_operation_admits_exactly_the_roles_that_it_names(daemon):
    daemon.set_password("guest", "a guest's password")
    ranks = {"none": 0, "guest": 1, "admin": 2}
    callers = [
        ("none", daemon.rest()),
        ("none", daemon.rest("a wrong token")),
        ("guest", daemon.rest().login("guest", "a guest's password")),
        ("guest", daemon.rest(daemon.admin.post("tokens", {"name": "monitor"})["token"])),
        ("admin", daemon.admin),
    ]
    for method, path in sorted(OPERATIONS, key=lambda key: key[1] == "/logout"):
        needed = OPERATIONS[method, path]["x-role"]
        assert method == "GET" or needed == "admin" or path in ("/login", "/logout", "/keepalive", "/route")
        for role, client in callers:
            # The body is wrong everywhere, so that the admin changes no route.
            status = client.request(method, url_of(re.sub("{.*}", "0", path)), None if method == "GET" else "[]").status
            if ranks[role] < ranks[needed]:
                assert status == (401 if role == "none" else 403), (method, path, role)
            else:
                assert status in (200, 400, 404, 422, 428), (method, path, role)


def test_a_guest_cannot_have_a_draft_read_files(daemon):
    guest = daemon.rest(daemon.admin.post("tokens", {"name": "monitor"})["token"])
    assert guest.request("POST", "route", {"path": "1.1.1.1.1", "config": {"version": 1}}).status == 403


def test_bad_requests_name_the_field_and_send_nothing(api, modbus_server):
    device = modbus_server()
    good = {"host": "127.0.0.1", "port": device.port, "pdu": "0600000001"}
    for body, named in [
        (good | {"unit": 256}, "unit"),
        (good | {"uint": 2}, "uint"),
        (good | {"host": "127.1"}, "host"),
        (good | {"pdu": "060"}, "pdu"),
        (good | {"pdu": "06" * 2049}, "4096"),
        (good | {"pdu": "8602"}, "pdu"),
        (good | {"path": "12.0.0.0.0"}, "path"),
        ({"path": "12.0.0.0.0", "unit": 3, "pdu": "07"}, "unit"),
        ("[" * 1000, "32"),
    ]:
        response = api.request("POST", "transaction", body)
        assert response.status == 400 and named in response.json()["error"], body
    assert device.requests() == []
    assert [api.request("GET", f"log?{query}").status for query in ("after=-1", "limit=10001")] == [400, 400]
    assert api.request("GET", "config/history/..%5Cusers.json").status == 404


def test_failures_are_found_behind_any_number_of_successes(api, daemon):
    client = daemon.modbus()
    after = api.get("log")[-1]["sequence"]
    assert [client.exception(unit) for unit in (201, 200, 201)] == [0x0A] * 3
    assert client.transact(12, bytes([3, 0, 0, 0, 0])) == bytes([0x83, 3])
    for _ in range(20):
        client.read(12, 0)

    def units(path, limit):
        return [entry["unit"] for entry in api.get(f"{path}?failures=true&after={after}&limit={limit}")]

    assert (units("log", 10), units("log", 2)) == ([201, 200, 201, 12], [201, 12])
    assert units("listening-points/ethernet-12/log", 1) == [12]


def test_a_diff_of_normal_forms_shows_only_what_differs_in_meaning(api, daemon):
    config = api.get("config")
    config["system"]["name"] = "Renamed"
    assert api.save("// why\n" + json.dumps(config)).status == 200

    def changed_lines(version):
        diff = api.get(f"config/history/{version}/diff?normal=true")["diff"]
        return [line for line in diff.splitlines()[2:] if line[0] in "+-"]

    removed, added = changed_lines(1)
    assert "onerror" in removed and "Renamed" in added
    assert api.get("config/history/1/diff?normal=true&to=2") == api.get("config/history/1/diff?normal=true")

    daemon.config_path.write_text("half an edit")
    assert api.save(config, api.get("status")["config_etag"]).status == 412
    assert changed_lines(3)[:2] == ["-half an edit", "+// why"]


def test_markup_is_only_ever_served_as_data(daemon):
    for path in ("status", "config", "config/file", "/%3Cscript%3E%0D%0AX-Injected:%201", "config/csv/%3Cb%3E"):
        response = daemon.admin.request("GET", path)
        assert response.headers.get_content_type() == "application/json"
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert "X-Injected" not in response.headers
    assert "onerror" not in daemon.admin.request("GET", "/").text + daemon.admin.request("GET", "/metrics").text


def test_real_links_report_their_lines_and_frames(bridge, folder):
    missing = str(folder / "missing")
    for link in ({"type": "hdlc", "device": missing}, {"type": "serial", "gateway": "bm85", "device": missing}):
        daemon = bridge({"mbplus": {"node": 1, "link": link}}, web=True)
        api = CheckedClient(daemon.web_port, daemon.admin.token)
        shown = api.get("status")["link"]
        assert [line["open"] for line in shown["lines"]] == ([False] if link["type"] == "serial" else [])
        assert (api.get("mbplus/capture") is not None) == shown["has_capture"] == (link["type"] == "hdlc")
        assert api.request("GET", "/healthz").status == 503


def test_tshark_reads_the_capture_as_modbus(daemon, folder):
    daemon.admin.call("DELETE", "listening-points/ethernet-12/log")
    client = daemon.modbus()
    client.read(12, 0, 3)
    client.write(12, 5, [7, 8])
    client.exception(200)
    daemon.admin.post("transaction", {"path": "12.0.0.0.0", "pdu": "0300050002"})
    (folder / "log.pcap").write_bytes(daemon.admin.request("GET", "capture.pcap").body)

    fields = ["modbus.func_code", "modbus.regval_uint16", "modbus.exception_code", "_ws.expert"]
    fields += ["ip.checksum.status", "tcp.checksum.status"]
    options = ["-n", "-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE", "-T", "fields"]
    lines = run("tshark", "-r", folder / "log.pcap", *options, *(f"-e{name}" for name in fields)).stdout.splitlines()
    rows = [line.split("\t") for line in lines]
    assert [row[0] for row in rows] == ["3", "3", "16", "16", "3", "3", "3", "3"]
    assert [row[1] for row in rows if row[1]] == ["11,22,33", "7,8", "7,8"]
    assert rows[5][2] == "10"
    assert {tuple(row[3:]) for row in rows} == {("", "1", "1")}
