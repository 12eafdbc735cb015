// The console's pure parts, where a mistake would send a wrong write or save a wrong route. They need no browser.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { expect, test } from "@playwright/test";
import { merge } from "../../web/console/src/draft/combine/merge";
import { configText } from "../../web/console/src/draft/text";
import { BIT, FORMATS, parseValues } from "../../web/console/src/modbus/formats";
import { DATA_TABLES, readRequest, valuesInReply, writeRequest } from "../../web/console/src/modbus/requests";
import { samplesOf } from "../../web/console/src/pages/overview/minutes";
import { samples, takeSample } from "../../web/console/src/pages/overview/samples";
import { withDevice } from "../../web/console/src/pages/routes/new-device";
import { ETHERNET_TABLE, LOOKUP_TABLE, MBPLUS_TABLE } from "../../web/console/src/pages/routes/tables";
import { PROGRAM } from "./support/bridge.js";

const { holding, coils } = DATA_TABLES;

test("requests and replies match the examples of the Modbus specification", () => {
  expect(readRequest(holding, 107, 3)).toBe("03006B0003");
  expect(writeRequest(holding, 1, [3])).toBe("0600010003");
  expect(writeRequest(holding, 1, [0x000a, 0x0102])).toBe("100001000204000A0102");
  expect(writeRequest(coils, 172, [1])).toBe("0500ACFF00");
  expect(writeRequest(coils, 19, [1, 0, 1, 1, 0, 0, 1, 1, 1, 0])).toBe("0F0013000A02CD01");
  expect(valuesInReply(holding, 3, "0306022B00000064")).toEqual([555, 0, 100]);
  expect(valuesInReply(coils, 10, "0102CD01")).toEqual([1, 0, 1, 1, 0, 0, 1, 1, 1, 0]);
});

test("a request past a limit and a short reply are refused", () => {
  expect(() => writeRequest(holding, 0, Array(124).fill(0))).toThrow("1 to 123");
  expect(() => writeRequest(holding, 65_535, [1, 2])).toThrow("last address");
  expect(() => valuesInReply(holding, 2, "03020001")).toThrow("2 bytes of data where 4 are due");
});

test("every word survives being shown and typed again", () => {
  const words = Array.from({ length: 65_536 }, (_, word) => word);
  for (const format of [FORMATS.decimal, FORMATS.signed, FORMATS.hex, FORMATS.binary]) {
    expect(words.filter((word) => format.parse(format.show([word]))?.[0] !== word)).toEqual([]);
  }
  expect(parseValues(FORMATS.float, "0.1")).toEqual([0xcccd, 0x3dcc]);
  expect(parseValues(FORMATS.float, "0 0.0e-50")).toEqual([0, 0, 0, 0]);
  expect(FORMATS.floatHighFirst.show([0x3dcc, 0xcccd])).toBe("0.1");
});

test("a value out of range is never bent into one", () => {
  const refused = [
    [FORMATS.decimal, ["65536", "-1", "1.5", "1,5", "1e3", "0x10", ""]],
    [FORMATS.signed, ["32768", "-32769"]],
    [FORMATS.hex, ["10000", "G"]],
    [FORMATS.binary, ["2", "1".repeat(17)]],
    [FORMATS.float, ["1e39", "1e-50", "-1e-400", "NaN", "1,5"]],
    [BIT, ["2"]],
  ];
  for (const [format, texts] of refused) {
    for (const text of texts) expect(() => parseValues(format, text), text).toThrow("is not");
  }
});

test("a merge keeps both editors' changes, and asks only where they clash", () => {
  const base = { name: "a", idle: 1, gone: 1, list: [1, 2, 3, 4], link: { type: "socket", path: "p" } };
  const mine = { name: "mine", idle: 1, list: [2, 3, 4, 5], link: { type: "socket", path: "q" } };
  const theirs = { name: "theirs", idle: 2, gone: 1, list: [1, 2, 30, 4, 6], link: { type: "none" } };
  const asked = [];
  const merged = merge([base, mine, theirs], (clash) => {
    asked.push(clash.place);
    return "theirs";
  });
  expect(merged).toEqual({ name: "theirs", idle: 2, list: [2, 30, 4, 6, 5], link: { type: "none" } });
  expect(asked).toEqual([["name"], ["link"]]);
});

const DEVICE = {
  kind: "tcp",
  name: "",
  unit: "7",
  address: "1",
  host: "127.0.0.1",
  tcpPort: "502",
  readOnly: false,
  fromMbplus: false,
};

test("a new device takes no requests from a route that already goes to SELF", () => {
  const existing = { routes: { ethernet_to_mbplus: [{ units: "101-110", to: "SELF.1.DI-100.0.0" }] } };
  expect(withDevice(DEVICE, existing).routes).toEqual({
    ethernet_to_mbplus: [
      { units: "7", host: "127.0.0.1", port: 502, unit: "1" },
      ...existing.routes.ethernet_to_mbplus,
    ],
  });
});

test("the examples and a device given by name pass the daemon's offline check", () => {
  const examples = (table) => table.examples.map(({ record }) => record);
  const config = {
    version: 1,
    routes: { ethernet_to_mbplus: examples(ETHERNET_TABLE), mbplus_to_ethernet: examples(MBPLUS_TABLE) },
    lookup: examples(LOOKUP_TABLE),
  };
  const file = test.info().outputPath("config.json");
  writeFileSync(file, configText(withDevice({ ...DEVICE, host: "meter.invalid", fromMbplus: true }, config)));
  const route = (path) =>
    JSON.parse(execFileSync(PROGRAM, ["route", "--config", file, "--path", path, "--json"], { stdio: "pipe" }));
  expect(route("1.1.7.0.0")).toMatchObject({ host: "meter.invalid", port: 502, unit: 1 });
});

test("the charts keep 300 points, and show a restart as a gap", () => {
  const after = (seconds) => ({
    uptime_s: seconds,
    totals: { transactions: 10 * seconds, errors: seconds, latency_sum_ms: 40 * seconds },
  });
  for (let second = 0; second < 400; second++) takeSample(after(second), after(second + 2));
  takeSample(after(400), after(1));
  expect(samples.value).toHaveLength(300);
  expect(samples.value.slice(-2)).toMatchObject([{ rate: 10, errorRate: 1, latencyMs: 4 }, { rate: null }]);
});

test("a chart of the journal's minutes leaves a gap where the bridge did not run", () => {
  const minute = (index, rate) => ({
    time: new Date(60_000 * index).toISOString(),
    seconds: 30,
    rate,
    errors: 60,
    load: 0.5,
  });
  const drawn = samplesOf([minute(5, 3), minute(1, 2), minute(0, 1)], 1, 330);
  expect(drawn.map(({ rate }) => rate)).toEqual([1, 1, 2, 2, null, 3, 3]);
  expect(drawn.at(-1)).toMatchObject({ time: 330, errorRate: 2, loadPercent: 50 });
});
