import { expect, test } from "./support/fixtures.js";
import { listen, startDevice } from "./support/modbus.js";
import { startRelay } from "./support/relay.js";

test("the overview says which route fails and why, and leads to its record", async ({ ui, page, connect }) => {
  await ui.start("overview");
  const verdict = ui.card("Latest failures");
  const client = connect();
  await client.read(12);
  await expect(verdict).toContainText("No route is failing");
  await expect(page.getByText("Simulated MB+ network.")).toBeVisible();
  await expect(page.getByTitle("Node 12: active")).toBeVisible();
  await expect(ui.card("Clients")).toContainText(`127.0.0.1:${client.socket.localPort}`);

  expect(await client.read(40)).toBe("exception 0b");
  expect(await client.read(100)).toBe("exception 0a");
  await expect(verdict).toContainText("2 routes failed in the last minute");
  await expect(verdict.getByRole("article")).toHaveText([
    /Unit 40 → 40\.0\.0\.0\.0.*The destination is absent.*drop cable/,
    /Unit 100: not routed.*No route.*never sent/,
  ]);
  await expect(page.getByTitle("Node 40: failing")).toBeVisible();
  await expect(ui.card("Devices").getByRole("row").nth(1)).toContainText(/40\.0\.0\.0\.0.*(Failing|Set aside)/);
  await ui.follow("Ethernet to MB+ record 1 “Local network”");
  await expect(ui.field("Select record 1")).toBeChecked();
});

test("a route that fails often hides no other", async ({ ui, connect }) => {
  await ui.start("serial");
  const client = connect();
  const flood = async () => {
    for (let read = 0; read < 60; read++) await client.read(100);
  };
  await client.read(40);
  await flood();
  await ui.follow("Overview");
  const verdict = ui.card("Latest failures");
  await expect(verdict).toContainText(/Unit 40.*absent.*1 request.*Unit 100.*60 requests/);

  await client.read(101);
  await expect(verdict).toContainText("Unit 101");
  await flood();
  await client.read(102);
  await expect(verdict).toContainText("Unit 102");
  await expect(verdict).toContainText("Unit 101");

  for (let unit = 65; unit < 250; unit++) await client.read(unit);
  for (let node = 20; node < 50; node++) await client.read(node);
  await expect(verdict).toContainText(/Other incidents of the last 24 hours \(\d+ of them\)/);
});

test("the overview says when the bridge hears no other node", async ({ ui }) => {
  await ui.start("overview", (_config, plant) => {
    plant.networks[0].nodes = [];
  });
  await expect(ui.card("Latest failures")).toContainText(/The bridge is alone on MB\+.*check the cable/);
});

test("a route that has recovered says so", async ({ ui, connect, device }) => {
  await ui.start("overview", (config) => {
    config.routes.ethernet_to_mbplus = [{ units: "5", to: "SELF.1.1.0.0", timeout_ms: 1000 }];
    config.routes.mbplus_to_ethernet = [{ filter: "SELF.1.1.*.*", to: "127.0.0.1", port: device.port, unit: 9 }];
  });
  const client = connect();
  expect(await client.send(5, "0400000001")).toMatch(/^840[ab]$/);
  await expect(ui.card("Latest failures")).toContainText("1 route failed");
  await expect(ui.card("Latest failures")).not.toContainText("Answers again");
  await expect(async () => {
    await client.read(5);
    await expect(ui.card("Latest failures")).toContainText("Answers again", { timeout: 1000 });
  }).toPass();
});

test("the overview shows how busy each line is, and says what to do about overload", async ({ ui, connect }) => {
  const slow = await startDevice(100);
  await ui.start("overview", (config) => {
    config.routes.ethernet_to_mbplus.push({ units: "100", host: "127.0.0.1", port: slow.port, timeout_ms: 2000 });
  });
  const verdict = ui.card("Latest failures");
  const rows = ui.card("Lines and links").getByRole("row");
  const client = connect();
  await client.read(100);
  await expect(rows).toHaveText([/Busy/, /^MB\+0%00$/, /^127\.0\.0\.1:\d+%00$/]);

  let address = 0;
  const polling = setInterval(() => client.read(100, address++), 30);
  try {
    await expect(verdict.getByRole("heading", { level: 2 })).toHaveText(`127.0.0.1:${slow.port} is overloaded`);
    await expect(verdict.getByRole("list")).toContainText(/poll less often.*cache_ms.*max_in_flight.*priority/);
    await expect(rows).toHaveText([/Busy/, /Overloaded100%/, /^MB\+0%00$/]);
    await expect(verdict).toContainText("The request expired in the queue");
    await expect(verdict).not.toContainText("Answers again");
  } finally {
    clearInterval(polling);
  }
  await expect(verdict).toContainText("1 route failed in the last minute");
  await expect(ui.card("Lines and links")).not.toContainText("Overloaded");
  await ui.follow("MB+");
  await expect(ui.card("Device information")).toBeVisible();
  await slow.close();
});

test("a programming session shows its holder, and is released", async ({ ui, connect }) => {
  await ui.start("overview");
  const [first, second] = [connect(), connect()];
  await first.send(12, "7e01");
  expect(await second.send(12, "7e01")).toBe("fe0b");
  await expect(ui.card("Programming sessions")).toContainText(`127.0.0.1:${first.socket.localPort}`);
  await ui.click("Release 12.0.0.0.0");
  await ui.finish("Release");
  await expect(ui.card("Programming sessions")).toContainText("Nobody is programming");
  expect(await first.send(12, "7e01")).toBe("fe0a");
  expect(await second.send(12, "7e01")).not.toMatch(/^fe0[ab]$/);
});

test("saved reads are counted, and a listening point is reset", async ({ ui, connect }) => {
  await ui.start("overview", (config) => {
    config.routes.ethernet_to_mbplus[0].cache_ms = 600_000;
  });
  const client = connect();
  for (let read = 0; read < 4; read++) await client.read(12);
  await expect(ui.card("Load")).toContainText("0 shared, 3 cached: 75% of requests");

  await ui.follow("Listening points");
  const requests = ui.row("ethernet-12").getByRole("cell").nth(1);
  await expect(requests).toHaveText("4");
  await ui.click("Reset ethernet-12");
  await expect(requests).toHaveText("0");
  await expect(ui.row("ethernet-12")).toContainText(/reset .*\d\d:\d\d:\d\d/);

  await client.read(13);
  await expect(ui.row("ethernet-13")).toContainText("Normal");
  await ui.click("Reset all");
  await expect(ui.row("ethernet-13").getByRole("cell").nth(1)).toHaveText("1");
  await ui.finish("Reset all");
  await expect(ui.row("ethernet-13").getByRole("cell").nth(1)).toHaveText("0");
});

test("the log pauses, filters, shows hex, saves and clears", async ({ ui, page, connect }) => {
  await ui.start("traffic");
  const client = connect();
  await client.read(12);
  await expect(ui.row("Unit 12")).toContainText("Read 1 at 400001");

  await ui.click("Pause");
  await client.read(13);
  // Two polls of the status: the log would have been fetched in between.
  for (let poll = 0; poll < 2; poll++) await page.waitForResponse("**/status");
  await expect(ui.row("Unit 13")).toBeHidden();
  await ui.click("Resume");
  await ui.fill({ Filter: "be ef", Hex: true });
  await expect(ui.row("Unit")).toHaveText([/Unit 13.*03 02 BE EF/]);

  const text = (await ui.download(ui.button("Save as text"))).toString();
  expect(text.trimEnd().split("\n")).toEqual([
    expect.stringContaining("simulated"),
    expect.stringContaining("03 02 BE EF"),
  ]);
  const capture = await ui.download(ui.button("Save for Wireshark"));
  expect(capture.includes(Buffer.from("0302beef", "hex"))).toBe(true);

  await ui.fill({ Filter: "", "Listening point": "ethernet-12" });
  await ui.click("Clear");
  await ui.finish("Clear");
  await ui.fill({ "Listening point": "All" });
  await expect(ui.row("Unit")).toHaveText([/Unit 13/]);
});

test("the log finds failures behind many successes, and searches those only once", async ({ ui, page, connect }) => {
  await ui.start("traffic");
  const client = connect();
  await client.read(100);
  for (let read = 0; read < 300; read++) await Promise.all([client.read(12), client.read(13)]);
  await ui.fill({ "Failures only": true });
  await expect(ui.row("Unit")).toHaveText([/Unit 100/]);
  await page.waitForRequest(/failures=true&after=601&/);
  await client.read(101);
  await expect(ui.row("Unit")).toHaveText([/Unit 101/, /Unit 100/]);
});

test("the log keeps the newest 5,000 requests, and says when it has left some out", async ({ ui, page }) => {
  await ui.start("traffic");
  await page.request.post(`${ui.bridge.url}api/v1/transaction`, { data: { path: "12.0.0.0.0", pdu: "0300000001" } });
  const [entry] = await (await page.request.get(`${ui.bridge.url}api/v1/log`)).json();
  let sequence = entry.sequence;
  await page.route("**/log?*", (route) =>
    route.fulfill({ json: Array.from({ length: 3000 }, () => ({ ...entry, sequence: ++sequence })) }),
  );
  await expect(ui.card("Live")).toContainText(/5,000 requests.*some are left out/);
});

test("any node's statistics and global data show by name", async ({ ui, page }) => {
  await page.emulateMedia({ reducedMotion: "no-preference" });
  await ui.start("network");
  await expect.poll(() => page.locator(".led").evaluate((led) => led.getAnimations().length)).toBe(1);
  await expect(ui.card("Device information")).toContainText(/Peer status\s*Normal/);
  await page.getByTitle("Node 12: active").click();
  await expect(ui.card("Statistics of 12.0.0.0.0")).toContainText(/controller/i);
  await expect(ui.card("Error and packet counters")).toContainText(/after 255.*sets these to 0.*Good packets/);
  await expect(ui.card("Transactions on each path")).toContainText(/after 255.*leaves these.*Data slave path 1/);
  await ui.fill({ "Node or path": "40" });
  await ui.click("Read statistics");
  await expect(ui.card("Statistics of 40.0.0.0.0")).toContainText("absent");
  await ui.follow("Global data");
  await expect(ui.row("13")).toContainText("BEEF CAFE");
});

test("what a serial link cannot know shows as unknown, and a closed port says why", async ({
  ui,
  page,
  bridge,
  device,
}) => {
  await ui.start("network", (config) => {
    config.mbplus.link = { type: "serial", gateway: "bm85", device: `tcp://127.0.0.1:${device.port}` };
    config.serial = [{ port: 3, device: `${bridge.folder}/unplugged` }];
  });
  await expect(ui.card("Device information")).toContainText(/Peer statusUnknown.*Token rotationUnknown/);
  await expect(page.getByTitle("Node 12: unknown")).toBeVisible();
  await expect(page.locator(".notice", { hasText: "How far this link is tested" })).toContainText(/real/);
  await ui.follow("Serial ports");
  await expect(ui.row("unplugged")).toContainText(/Not open.*No such file/);
  await ui.follow("Overview");
  await expect(ui.card("Latest failures")).toContainText("Serial port 3 is not open");
});

test("the overview says when an inbound line of the serial link is unplugged", async ({ ui, bridge, device }) => {
  await ui.start("overview", (config) => {
    const inbound = [{ port: 2, device: `${bridge.folder}/unplugged` }];
    config.mbplus.link = { type: "serial", gateway: "bm85", device: `tcp://127.0.0.1:${device.port}`, inbound };
  });
  await expect(ui.card("Latest failures")).toContainText(/A line from the MB\+ gateway is not open.*unplugged/);
});

test("the hdlc link says that it has not run on real hardware, and shows raw frames", async ({ ui, page, bridge }) => {
  // There is no adapter here, so the link is down and the test supplies what it would have heard.
  const heard = {
    frames: 7,
    crc_errors: 2,
    heard: [3, 12],
    latest: [{ time: "2026-01-01T00:00:00.000Z", bytes: "FF0C03" }],
  };
  await page.route("**/mbplus/capture", (route) => route.fulfill({ json: heard }));
  await ui.start("overview", (config) => {
    config.mbplus.link = { type: "hdlc", device: `${bridge.folder}/adapter` };
  });
  await expect(page.getByText("has not run on real hardware")).toBeVisible();
  await expect(ui.card("Latest failures")).toContainText(/The MB\+ link is down.*No such file/);
  await ui.follow("MB+ network");
  await ui.follow("Raw frames");
  await expect(ui.card("Heard on the cable")).toContainText("CRC errors2Addresses heard3, 12");
  await expect(ui.row("FF 0C 03")).toBeVisible();
  expect(JSON.parse(await ui.download(ui.button("Save")))).toEqual(heard);
});

test("a write needs a confirmation, and reads back in every format", async ({ ui, connect }) => {
  await ui.start("registers");
  const client = connect();
  await ui.fill({ "Node or path": "12", Format: "Float, high word first", "Write to address": "1", Values: "1,5" });
  await ui.click("Write…");
  await expect(ui.card("Write").getByRole("alert")).toContainText("“1,5” is not a number");
  await ui.fill({ Values: "-1.5" });
  await ui.click("Write…");
  await expect(ui.dialog).toContainText("Write 2 registers to 12.0.0.0.0?");
  await ui.page.keyboard.press("Enter");
  await expect(ui.dialog).toBeHidden();
  expect(await client.read(12, 0, 3)).toEqual([11, 22, 33]);
  await ui.click("Write…");
  await ui.finish("Write");
  await expect(ui.card("Write")).toContainText("Wrote 2 registers");
  expect(await client.read(12, 0, 3)).toEqual([11, 0xbfc0, 0]);

  const values = ui.card("Read").getByRole("definition");
  await ui.fill({ "Read from address": "1", Count: "1" });
  await ui.click("Read");
  await expect(values).toHaveText(["-1.5"]);
  await expect(ui.card("Read")).toContainText("Simulated");
  for (const [format, text] of [
    ["Decimal", "49088"],
    ["Hex", "BFC0"],
    ["Binary", "1011111111000000"],
  ]) {
    await ui.fill({ Format: format });
    await expect(values.first()).toHaveText(text);
  }
  await ui.fill({ Table: "Coils (0x)", "Read from address": "0", Count: "3", "Keep reading": true });
  await expect(values).toHaveText(["1", "0", "1"]);
  await client.send(12, "050001ff00");
  await expect(values).toHaveText(["1", "1", "1"]);
});

test("a double click writes once, and a write without an answer says that it may have happened", async ({
  ui,
  device,
}) => {
  await ui.start("registers");
  await ui.fill({ "Reached over": "Ethernet", Host: "127.0.0.1", "TCP port": `${device.port}` });
  await ui.fill({ "Write to address": "7", Values: "258" });
  await ui.click("Write…");
  await ui.button("Write").dblclick();
  await expect.poll(() => device.requests.length).toBeGreaterThan(0);
  await device.close();
  await expect(ui.card("Write").getByRole("alert")).toContainText("may have been carried out");
  expect(device.requests).toEqual(["0600070102"]);

  await ui.click("Test connection");
  await expect(ui.card("Device").getByRole("alert")).toContainText(/connect/i);
});

test("a write goes out once although the browser repeats it after a broken connection", async ({ ui, bridge }) => {
  await ui.start("registers");
  const relay = await startRelay(bridge.webPort, "POST /api/v1/transaction");
  await ui.page.goto("about:blank");
  bridge.url = `http://127.0.0.1:${relay.port}/`;
  await ui.open("registers");
  await ui.fill({ "Node or path": "12", "Write to address": "7", Values: "258" });
  await ui.click("Write…");
  await ui.finish("Write");
  await expect(ui.card("Write").getByRole("alert")).toContainText("may have been carried out");
  const audit = await (await ui.page.request.get(`${bridge.url}api/v1/audit`)).json();
  expect(relay.seen).toBe(2);
  expect(audit.filter((entry) => entry.action === "write")).toHaveLength(1);
  await relay.close();
});

test("the connection test shows an odd reply, and offers the setting that accepts it", async ({ ui }) => {
  const odd = await listen((socket) =>
    socket.on("data", (asked) => socket.write(Buffer.from([asked[0], asked[1], 0, 0, 0, 5, 9, 3, 2, 0, 7]))),
  );
  await ui.start("registers");
  await ui.fill({ "Reached over": "Ethernet", Host: "127.0.0.1", "TCP port": `${odd.port}` });
  await ui.click("Test connection");
  await expect(ui.card("Device").getByRole("alert")).toContainText(/its unit is 9, not 1.*09 03 02 00 07/);
  await ui.click("Accept such replies");
  await ui.save();
  await ui.click("Test connection");
  await expect(ui.card("Device").locator(".notice.good")).toContainText("with 7");
  await odd.close();
});
