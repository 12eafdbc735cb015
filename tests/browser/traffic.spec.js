import { expect, test } from "./support/fixtures.js";
import { Client } from "./support/modbus.js";
import { freePort } from "./support/ports.js";

test.use({ timezoneId: "America/St_Johns" });

const WRITE = "10006400020400070008";

const poll = (client, unit, times) => Promise.all(Array.from({ length: times }, () => client.read(unit)));

/** The packets of a pcap file in hex, without their times. */
function packetsOf(file) {
  const packets = [file.toString("hex", 0, 24)];
  for (let at = 24; at < file.length; at += 16 + file.readUInt32BE(at + 8)) {
    packets.push(file.toString("hex", at + 8, at + 16 + file.readUInt32BE(at + 8)));
  }
  return packets;
}

test("a paused log keeps its rows and saves them, when the bridge has long dropped them", async ({ ui, connect }) => {
  await ui.start("traffic");
  const client = connect();
  await client.send(12, WRITE);
  await client.read(13);
  await ui.open("traffic?point=ethernet-13");
  await ui.open("traffic");
  await ui.fill({ Filter: "Write 2 at 400101" });
  await expect(ui.row("Unit")).toHaveText([/Write 2 at 400101: 7 8/]);
  await ui.click("Pause");
  await poll(client, 12, 520);

  await ui.open("traffic?point=ethernet-12");
  await expect(ui.field("Listening point")).toHaveValue("ethernet-12");
  await expect(ui.row("Unit")).toHaveText([/Write 2 at 400101: 7 8/]);
  const packets = packetsOf(await ui.download(ui.button("Save for Wireshark")));
  expect(packets.slice(1)).toEqual([expect.stringContaining(WRITE), expect.stringContaining("1000640002")]);

  await ui.fill({ Filter: "", "Listening point": "All" });
  await expect(ui.row("Unit")).toHaveText([/Unit 13/, /Write 2/]);
});

test("the page's capture has the same packets as the daemon's", async ({ ui, page, bridge, connect }) => {
  const ipv6Port = await freePort();
  await ui.start("traffic", (config) => config.ethernet.listen.push(`[::1]:${ipv6Port}`));
  const ipv6 = new Client(ipv6Port, "::1");
  await connect().send(12, WRITE);
  await ipv6.read(100);
  await page.request.post(`${bridge.url}api/v1/transaction`, { data: { path: "12.0.0.0.0", pdu: "0100000003" } });
  await expect(ui.card("Live")).toContainText("3 requests, newest first");
  const ours = await ui.download(ui.button("Save for Wireshark"));
  const daemons = await (await page.request.get(`${bridge.url}api/v1/capture.pcap`)).body();
  expect(packetsOf(ours)).toEqual(packetsOf(daemons));
  const timeOf = (file) => file.readUInt32BE(24) + file.readUInt32BE(28) / 1e6;
  expect(timeOf(ours)).toBeCloseTo(timeOf(daemons), 1);
  ipv6.socket.destroy();
});

test("the daemon finds whatever a row shows, however far down it is", async ({ ui, page, bridge, connect }) => {
  await ui.start("traffic", (config) => {
    config.routes.ethernet_to_mbplus.unshift({ units: "70", to: "12.0.0.0.0", read_only: true, cache_ms: 60_000 });
  });
  const client = connect();
  await client.send(12, WRITE);
  await client.send(70, WRITE);
  await client.send(12, "170000000100640001020009");
  for (const unit of [70, 70, 100]) await client.read(unit);
  await expect(ui.row("Unit")).toHaveCount(6);
  const rows = await ui
    .row("Unit")
    .evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
  for (const [index, cells] of rows.entries()) {
    for (const search of cells) {
      const found = await page.request.get(`${bridge.url}api/v1/log`, {
        params: { search, utc_offset_min: await page.evaluate(() => -new Date().getTimezoneOffset()) },
      });
      expect(
        (await found.json()).map((entry) => entry.sequence),
        search,
      ).toContain(rows.length - index);
    }
  }

  await ui.open("serial");
  await Promise.all([poll(client, 13, 520), poll(client, 70, 100)]);
  await ui.open("traffic");
  await expect(ui.card("Live")).toContainText(/holds: 606 requests, back to \d\d:\d\d:\d\d, but on its busiest point/);
  const [time] = rows.at(-1);
  await ui.fill({ Filter: time });
  await expect(ui.row("Unit").last()).toContainText("Write 2 at 400101: 7 8");
  expect((await ui.download(ui.button("Save as text"))).toString()).toMatch(new RegExp(` ${time} -0[23]:30 `));

  await page.clock.setFixedTime(Date.now() + 2 * 86_400_000);
  await ui.fill({ Hex: true });
  await expect(ui.row("Unit").last()).toContainText(new RegExp(`^\\d{4}-\\d\\d-\\d\\d ${time}`));
});

test("an unknown point and a link that is down say so", async ({ ui, bridge }) => {
  await ui.start("traffic?point=ethernet-99", (config) => {
    config.mbplus.link = { type: "socket", path: `${bridge.folder}/nobody.sock` };
  });
  await expect(ui.card("Live")).toContainText("There is no listening point “ethernet-99”");
  await ui.open("network/global-data");
  await expect(ui.card("Global data")).toContainText("The link is down, so it cannot tell");
});
