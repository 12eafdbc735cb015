"""The REST API as curl and Python's own library speak it, with no care for headers."""

import http.cookiejar
import json
import os
import urllib.request

import pytest
from harness import ADMIN_PASSWORD, routes


@pytest.fixture
def daemon(bridge):
    return bridge(routes((5, "9.0.0.0.0")) | {"web": {"guest": "password"}})


@pytest.mark.parametrize("content_type", ["", "application/x-www-form-urlencoded", "multipart/form-data; boundary=x"])
def test_a_body_is_json_whatever_its_content_type(daemon, content_type):
    headers = {"Content-Type": content_type, "If-Match": "*"}
    assert daemon.admin.call("POST", "route", {"unit": 5, "source": "127.0.0.1"}, headers)["path"] == "9.0.0.0.0"
    daemon.admin.call("PUT", "config", json.dumps(daemon.config | {"system": {"name": "a&b=%41+"}}) + " " * 9000, headers)
    assert daemon.admin.get("status")["name"] == "a&b=%41+"


def test_actions_need_no_body(daemon):
    token = daemon.admin.call("POST", "tokens")
    assert (token["name"], daemon.rest(token["token"]).get("me")["role"]) == ("unnamed", "guest")
    version = daemon.admin.get("config/history")[0]["id"]
    for path in ("routers/restart", "listening-points/ethernet-5/reset", f"config/history/{version}/restore", "logout"):
        daemon.admin.call("POST", path)


def test_a_cookie_jar_neither_blocks_a_second_login_nor_ends_the_first(daemon):
    daemon.set_password("guest", "a guest's password")
    jar = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), jar)

    def log_in(user, password, headers):
        body = json.dumps({"user": user, "password": password}).encode()
        with opener.open(urllib.request.Request(f"{origin}/api/v1/login", body, headers)) as reply:
            return daemon.rest(json.load(reply)["token"])

    origin = f"http://127.0.0.1:{daemon.web_port}"
    admin = log_in("admin", ADMIN_PASSWORD, {})
    guest = log_in("guest", "a guest's password", {})
    assert (admin.get("me")["role"], guest.get("me")["role"]) == ("admin", "guest")
    log_in("admin", ADMIN_PASSWORD, {"Origin": origin})  # a browser, which keeps nothing but the cookie
    assert (admin.get("me")["role"], guest.get("me")["role"]) == ("admin", "none")


def test_factory_settings_reset_all_but_the_ways_in(bridge):
    changed = {
        "system": {"name": "Line 2"},
        "ethernet": {"allow": ["127.0.0.0/8"], "idle_timeout_s": 7},
        "mbplus": {"program_idle_s": 30},
        "lookup": [{"index": 1, "host": "127.0.0.1"}],
        "journal": {"keep_days": 365},
    }
    api = bridge(changed, web=True).admin  # with no link, no request can take a factory route
    before = api.get("config")
    routes_only = api.get("config/factory?scope=routes")["config"]
    assert routes_only == before | {"routes": routes_only["routes"]}

    api.call("POST", "config/factory")
    after = api.get("config")
    assert (after["system"]["name"], after["lookup"], after["routes"]) == ("Bridge", [], routes_only["routes"])
    assert after["ethernet"] == before["ethernet"] | {"idle_timeout_s": 300}
    assert (after["web"], after["mbplus"]) == (before["web"], before["mbplus"])
    assert after["journal"]["keep_days"] == 365


@pytest.mark.parametrize("scope", ["all", "routes"])
def test_factory_settings_fit_a_gateway_with_inbound_lines(bridge, folder, scope):
    inbound = [{"port": 1, "device": str(folder / "in")}]
    link = {"type": "serial", "gateway": "bm85", "device": str(folder / "out"), "inbound": inbound}
    api = bridge({"mbplus": {"node": 5, "link": link}}, web=True).admin
    api.post("config/factory", {"scope": scope, "subnet": "127.0.0"})
    tables = api.get("config")["routes"]
    assert (len(tables["ethernet_to_mbplus"]), tables["mbplus_to_ethernet"]) == (4, [])


def test_a_pipe_named_as_a_file_is_refused_rather_than_waited_for(daemon, folder):
    os.mkfifo(folder / "pipe")
    link = {"type": "simulated", "plant": str(folder / "pipe")}
    refused = daemon.admin.save(daemon.config | {"mbplus": {"node": 1, "link": link}})
    assert refused.status == 422 and "not a regular file" in refused.json()["errors"][0]["message"]
