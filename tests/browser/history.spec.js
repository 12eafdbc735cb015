import { setTimeout as sleep } from "node:timers/promises";
import { PASSWORD } from "./support/bridge.js";
import { test as base, expect } from "./support/fixtures.js";
import { Client } from "./support/modbus.js";
import { startPlant } from "./support/plant.js";

const test = base.extend({
  plant: async ({ bridge }, use) => {
    const plant = await startPlant(bridge.folder, [12, 13, 14]);
    await use(plant);
    await plant.close();
  },
});

// Not UTC, and without daylight saving.
test.use({ timezoneId: "Asia/Kolkata" });
const shownTime = (text) =>
  Date.parse(`${/\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}/.exec(text)[0].replace(" ", "T")}+05:30`);

/** The times between which `action` ran. */
async function timed(action) {
  const from = Date.now();
  await action();
  return [from - 2, Date.now() + 2];
}

function expectWithin(time, [from, to]) {
  expect(time).toBeGreaterThanOrEqual(from);
  expect(time).toBeLessThanOrEqual(to);
}

/** A request before that would be an outage of its own. */
const linkIsUp = ({ url }) => expect.poll(async () => (await fetch(`${url}healthz`)).ok).toBe(true);
const answers = (client, node) => expect.poll(() => client.read(node), { intervals: [100] }).toEqual([0]);

/** Switches a PLC off under a client that polls it. */
async function outage(plant, client, node, polls) {
  let lost = 0;
  const poll = async () => {
    const reply = await client.read(node);
    if (reply === "exception 0b") lost++;
    return reply;
  };
  await plant.fault("node_off", node);
  const start = await timed(poll);
  while (lost < polls) await sleep(100).then(poll);
  const end = await timed(async () => {
    await plant.fault("node_on", node);
    await expect.poll(poll, { intervals: [100] }).toEqual([0]);
  });
  return { node, start, end, lost };
}

test("two outages and a write are found after heavy polling and a kill -9", async ({
  ui,
  page,
  bridge,
  plant,
  connect,
}) => {
  await bridge.start((config) => {
    config.mbplus.link = plant.link;
    config.system.logging = "errors";
  });
  const scada = connect();
  await linkIsUp(bridge);
  for (const node of [12, 13]) await answers(scada, node);
  const outages = [await outage(plant, scada, 12, 4), await outage(plant, scada, 13, 9)];
  const panel = new Client(bridge.modbusPort, "127.0.0.1", "127.0.0.7");
  const written = await timed(() => panel.send(14, "10006300020400071267"));
  panel.socket.destroy();

  // The journal may lose the last 2 s. The daemon dies in the middle of this.
  let polls = 0;
  for (const client of [scada, connect(), connect(), connect()]) {
    (async () => {
      for (; ; polls++) await Promise.all([client.read(14), client.read(100)]);
    })();
  }
  await sleep(2000);
  await expect.poll(() => polls).toBeGreaterThan(500);
  await expect.poll(async () => (await bridge.ask("writes")).length).toBe(1);
  await bridge.kill();
  await bridge.run();

  await ui.open("history");
  await ui.logIn();
  await expect(ui.row("Unplanned restart")).toHaveCount(1);
  for (const { node, start, end, lost } of outages) {
    const row = ui.row(`${node}.0.0.0.0`);
    await expect(row).toContainText(new RegExp(`Outage.*absent.*6101.*from 127\\.0\\.0\\.1${lost} requests$`));
    await ui.card(`${node}.0.0.0.0`).getByRole("button").click();
    const facts = await ui.dialog.getByRole("definition").allTextContents();
    expectWithin(shownTime(facts[0]), start);
    expectWithin(shownTime(facts[1]), end);
    await ui.click("Close");
  }

  await ui.follow("Writes");
  const rows = ui.card("Writes").getByRole("row");
  for (const Register of ["400101", "100"]) {
    await ui.fill({ Register, Client: "127.0.0.7" });
    await ui.click("Search");
    await expect(rows).toHaveText([/Time/, /127\.0\.0\.714\.0\.0\.0\.0400100.*7 4711 Written/]);
    await expect(page.locator("mark")).toHaveText("4711");
  }
  expectWithin(shownTime(await rows.last().textContent()), written);
  const csv = (await ui.download(page.getByRole("link", { name: "Save as CSV" }))).toString();
  expect(csv.trim().split("\n")).toEqual([
    expect.stringContaining("client"),
    expect.stringMatching(/127\.0\.0\.7.*4711/),
  ]);

  await ui.follow("Overview");
  await expect(
    ui.card("Latest failures").getByRole("article", { includeHidden: true }).filter({ hasText: "absent" }),
  ).toHaveCount(2);

  const [real] = await bridge.ask("events?kind=outage");
  const many = Array.from({ length: 1000 }, (_, id) => ({ ...real, id }));
  await page.route(/kind=outage.*limit=1000/, (route) => route.fulfill({ json: many }));
  await ui.follow("History");
  await expect(ui.card("Timeline")).toContainText("Only the newest 1,000 are drawn");
});

test("writes are searched by time and page by page, and a wrong search says why", async ({ ui, page, connect }) => {
  await ui.start("history/writes");
  const client = connect();
  const hex = (value) => value.toString(16).padStart(4, "0");
  await Promise.all(Array.from({ length: 205 }, (_, value) => client.send(12, `060005${hex(value)}`)));
  const writes = ui.card("Writes");
  await expect(writes).toContainText("1 to 200, newest first");
  await ui.click("Older");
  await expect(writes).toContainText("201 to 205");
  await expect(writes.getByRole("row").last()).toContainText(/400006address 50Written/);

  await ui.fill({ Period: "From … to …", From: "2020-01-01T00:00", To: "2020-01-02T00:00" });
  await ui.click("Search");
  await expect(writes).toContainText("No such write is recorded");
  await page.reload();
  await expect(ui.field("To")).toHaveValue("2020-01-02T00:00");
  await ui.fill({ Period: "The last hour" });
  await expect(writes).toContainText("1 to 200");
  await ui.fill({ Register: "pump" });
  await ui.click("Search");
  await expect(writes.getByRole("alert")).toContainText("pump");
  await page.goBack();
  await expect(ui.field("Register")).toHaveValue("");
});

test("the overview gives each incident its own row, with its first cause", async ({
  ui,
  page,
  bridge,
  plant,
  connect,
}) => {
  await bridge.start((config) => {
    config.mbplus.link = plant.link;
  });
  const scada = connect();
  const verdict = ui.card("Latest failures");
  await linkIsUp(bridge);
  for (const node of [12, 13]) await answers(scada, node);
  await plant.fault("node_off", 12);
  for (let poll = 0; poll < 60; poll++) await scada.read(12);
  await page.request.post(`${bridge.url}api/v1/login`, { data: { user: "admin", password: PASSWORD } });
  await ui.open("overview");
  await expect(verdict.getByRole("article")).toHaveText([/Unit 12.*absent.*6101.*Since .*60 requests/]);
  await expect(page.getByTitle("Node 12: failing")).toBeVisible();
  await plant.fault("node_on", 12);
  await answers(scada, 12);

  const laptop = new Client(bridge.modbusPort, "127.0.0.1", "127.0.0.7");
  await scada.send(12, "7e01");
  expect(await laptop.send(12, "7e01")).toBe("fe0b");
  laptop.socket.destroy();
  await expect(verdict.getByRole("article")).toHaveText([
    /^Unit 12 → 12\.0\.0\.0\.0 from 127\.0\.0\.7Ethernet.*Another programmer.*1 request /,
    /Answers againfrom 127\.0\.0\.1Ethernet.*absent/,
  ]);

  // Nobody asks this one again.
  await plant.fault("node_off", 13);
  await expect(page.getByTitle("Node 13: absent")).toBeVisible();
  await scada.read(13);
  await expect(page.getByTitle("Node 13: failing")).toBeVisible();
  await plant.fault("node_on", 13);
  await expect(page.getByTitle("Node 13: active")).toBeVisible();
});

test("a client that only gets exceptions is shown, also without a journal", async ({ ui, connect }) => {
  await ui.start("overview", (config) => {
    config.journal = { enabled: false };
  });
  const client = connect();
  for (let poll = 0; poll < 5; poll++) expect(await client.read(12, 65_535, 2)).toBe("exception 02");
  await expect(ui.card("Latest failures")).toContainText(
    /1 route got exceptions.*127\.0\.0\.1.*illegal data address.*5 requests/i,
  );
  await expect(ui.button("Month")).toBeHidden();
  await ui.follow("History");
  await expect(ui.page.getByRole("main")).toContainText("The journal is off");
});

test("the charts have the last hour, day and month when the console opens", async ({ ui, page, bridge, connect }) => {
  await bridge.start();
  const client = connect();
  for (let poll = 0; poll < 20; poll++) await client.read(12);
  await bridge.stop();
  await bridge.run();
  await ui.open("overview");
  const asked = () => page.waitForResponse(/minutes\?/);
  for (const [hours, open] of [
    [1, () => ui.logIn()],
    [24, () => ui.click("Day")],
    [720, () => ui.click("Month")],
  ]) {
    const [reply] = await Promise.all([asked(), open()]);
    const since = Date.parse(new URL(reply.url()).searchParams.get("since"));
    expect((Date.now() - since) / 3_600_000).toBeCloseTo(hours, 1);
    expect((await reply.json()).reduce((sum, row) => sum + row.requests, 0)).toBe(20);
  }
  await ui.card("Requests").locator(".u-over").hover();
  await expect(ui.card("Requests")).toContainText(/\d\/sat /);
});
