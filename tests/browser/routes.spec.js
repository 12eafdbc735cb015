import { writeFileSync } from "node:fs";
import { Console, expect, test } from "./support/fixtures.js";
import { freePort } from "./support/ports.js";

const namesIn = (bridge) => bridge.saved().routes.ethernet_to_mbplus.map((record) => record.name);

const withRecords = (names) => (config) => {
  config.routes.ethernet_to_mbplus = names.map((name, index) => ({ name, units: `${index + 1}`, to: "12.0.0.0.0" }));
};

test("log in, add a route, see a request succeed through it, find it in the log, roll back", async ({
  ui,
  bridge,
  connect,
}) => {
  await bridge.start();
  const client = connect();
  expect(await client.read(100)).toBe("exception 0a");

  await ui.open("");
  await ui.logIn();
  await ui.follow("Routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Filler" });
  expect(await client.read(100)).toBe("exception 0a");
  await ui.save();
  expect(await client.read(100, 0, 3)).toEqual([11, 22, 33]);

  await ui.follow("Traffic log");
  await ui.row("Unit 100 → 12.0.0.0.0").getByRole("button").click();
  await expect(ui.dialog).toContainText("record 2 “Filler”");
  await expect(ui.dialog).toContainText("03 06 00 0B 00 16 00 21");
  await ui.finish("Close");

  await ui.follow("Administration");
  await ui.click("Compare and restore version 1");
  await expect(ui.dialog.getByText(/^-.*Filler/)).toBeVisible();
  await expect(ui.dialog.getByText(/^[-+].*Test bridge/)).toHaveCount(0);
  await ui.fill({ "Also compare comments and layout": true });
  await expect(ui.dialog.getByText("+// Written by hand.")).toBeVisible();
  await ui.finish("Restore");
  expect(await client.read(100)).toBe("exception 0a");
  expect(bridge.fileText()).toContain("// Written by hand.");
  await ui.follow("Traffic log");
  await ui.row("Unit 100 → 12.0.0.0.0").getByRole("button").click();
  await expect(ui.dialog).toContainText("record 2 of an earlier version");
});

test("a mistake shows at its field as one types, and the tester follows the draft", async ({ ui, page }) => {
  await ui.start("routes");
  await ui.click("Add record");
  await ui.fill({ To: "2.MB3.0.0.0" });
  await expect(ui.field("To")).toHaveAccessibleDescription(/"MB3" is not known here/);
  await expect(ui.field("Units")).toHaveAttribute("aria-invalid", "false");
  await ui.click("Done");
  await expect(ui.field("Units")).toHaveAttribute("aria-invalid", "true");

  await page.getByText("Examples", { exact: true }).click();
  await ui.click("Use the example “Behind a Bridge Plus”");
  await ui.finish("Done");
  await ui.fill({ "Unit to test": "74" });
  await expect(ui.card("Route tester")).toContainText("Goes to 2.10.0.0.0 · Ethernet to MB+ record 2");
  await ui.fill({ "Unit to test": "200" });
  await expect(ui.card("Route tester")).toContainText("No route");
});

test("records are copied, moved, edited and removed", async ({ ui, bridge }) => {
  await ui.start("routes", withRecords(["a", "b", "c", "d"]));
  await ui.field("Select record 2").click();
  await ui.field("Select record 3").click({ modifiers: ["Shift"] });
  await ui.click("Move up", "Copy", "Move to…");
  await ui.fill({ "To position": "5" });
  await ui.finish("Move");
  await ui.click("Edit record 1");
  await ui.fill({ Name: "B" });
  await ui.finish("Done");
  await ui.field("Select record 1").uncheck();
  await ui.field("Select record 3").check();
  await ui.click("Remove");
  await ui.save();
  expect(namesIn(bridge)).toEqual(["B", "c", "d", "b", "c"]);
});

test("of 10,000 records only those in view are drawn, and any can be found and edited", async ({
  ui,
  page,
  bridge,
}) => {
  await ui.start("routes?record=7000", (config) => {
    config.routes.ethernet_to_mbplus = Array.from({ length: 10_000 }, (_, index) => ({
      name: `Panel ${index + 1}`,
      units: "5",
      source: `127.1.${index >> 8}.${index & 255}`,
      to: "12.0.0.0.0",
    }));
  });
  await expect(ui.row("Panel 7000")).toBeInViewport();
  expect(await page.getByRole("row").count()).toBeLessThan(100);
  await ui.fill({ "Search the records": "panel 10000" });
  await ui.click("Edit record 10000");
  await ui.fill({ Name: "The last" });
  await ui.finish("Done");
  await ui.click("Review");
  await expect(ui.dialog.getByText(/^\+/)).toHaveText([/The last/]);
  await ui.finish("Save changes");
  expect(namesIn(bridge).slice(-2)).toEqual(["Panel 9999", "The last"]);

  await ui.fill({ "Search the records": "" });
  await ui.field("Select all").check();
  await ui.click("Remove", "Review");
  await expect(ui.dialog).toContainText(/and 8,0\d\d more lines/);
});

test("one form adds a TCP device, and another a serial one", async ({ ui, bridge, connect, device }) => {
  await ui.start("routes");
  await ui.click("Add a device");
  await ui.fill({ Name: "Meter", "Unit for clients": "12", Host: "127.0.0.1", "TCP port": `${device.port}` });
  await expect(ui.dialog).toContainText("Unit 12 already has a route");
  await ui.fill({ "Unit for clients": "70", "The device's own unit": "9", "Read-only": true });
  await ui.click("Test connection");
  await expect(ui.dialog.locator(".notice.good")).toContainText("unit 9");
  await ui.finish("Add the records");

  await ui.click("Add a device");
  await ui.fill({ Kind: "Serial (RTU or ASCII)", "Unit for clients": "71", "Slave address": "17" });
  await ui.fill({ Device: `${bridge.folder}/tty`, "Baud rate": "19200" });
  await ui.finish("Add the records");
  await ui.fill({ "Unit to test": "70" });
  await expect(ui.card("Route tester")).toContainText(`Goes to 127.0.0.1:${device.port}, unit 9`);
  await ui.save();

  const client = connect();
  expect(await client.read(70)).toEqual([9]);
  expect(await client.send(70, "0600000001")).toBe("8601");
  expect(bridge.saved()).toMatchObject({
    serial: [{ port: 1, baud: 19200 }],
    routes: {
      ethernet_to_mbplus: [{ units: "71", serial: "1", unit: "17" }, { name: "Meter" }, { name: "Local network" }],
    },
  });
});

test("a record names a device directly, and the tester holds a request against its rules", async ({
  ui,
  page,
  connect,
  device,
}) => {
  await ui.start("routes");
  await ui.click("Add record");
  await ui.fill({
    Units: "101-109",
    "Goes to": "An Ethernet device",
    Host: "127.0.0.1",
    Port: `${device.port}`,
    Unit: "DI-100",
  });
  await page.getByText("Rules and timing", { exact: true }).click();
  await ui.fill({ Priority: "2", "Read-only": "Yes" });
  await ui.finish("Done");
  await expect(ui.row("101-109")).toContainText("priority 2, read-only");
  await ui.fill({ "Unit to test": "104" });
  await expect(ui.card("Route tester")).toContainText("Read-only, timeout 5000 ms, priority 2");
  await ui.fill({ "Request in hex": "06 0000 0001" });
  await expect(ui.card("Route tester")).toContainText("(exception 01)");
  await ui.save();
  expect(await connect().read(104)).toEqual([4]);
});

test("a device is added on one listener only, and the tester knows the listeners", async ({ ui, bridge, device }) => {
  const port = await freePort();
  await ui.start("routes", (config) => {
    config.ethernet.listen.push({ address: `127.0.0.1:${port}`, name: "boiler", framing: "rtu" });
  });
  await ui.click("Add a device");
  await ui.fill({ "Unit for clients": "255", Listener: "boiler", Host: "::1", "TCP port": `${device.port}` });
  await ui.finish("Add the records");
  await expect(ui.row("on boiler")).toContainText(`[::1]:${device.port}`);
  await ui.fill({ "Unit to test": "255", "Client's address": "::1" });
  await expect(ui.card("Route tester")).toContainText("No route");
  await ui.fill({ "Arrives on": "boiler" });
  await expect(ui.card("Route tester")).toContainText(`Goes to [::1]:${device.port}, unit 1`);
  await ui.save();
  expect(bridge.saved().routes.ethernet_to_mbplus[0]).toMatchObject({ units: "255", listener: "boiler", host: "::1" });
});

test("a record from MB+ goes through the lookup table", async ({ ui, bridge, device }) => {
  await ui.start("routes/lookup");
  await ui.addRecord({ Index: "25", Host: "127.0.0.1", Port: `${device.port}`, Unit: "4" });
  await ui.follow("MB+ to Ethernet");
  await ui.addRecord({ Filter: "*.1-8.3.*.*", "Goes to": "An entry of the lookup table", "Lookup index": "MB4" });
  await ui.fill({ "Path to test": "1.1.3.25" });
  await expect(ui.card("Route tester")).toContainText(`Goes to 127.0.0.1:${device.port}, unit 4`);
  await ui.save();
  expect(bridge.saved().routes.mbplus_to_ethernet).toEqual([{ filter: "*.1-8.3.*.*", lookup: "MB4" }]);
});

test("a table goes out to CSV and comes back, and a bad cell is named", async ({ ui, bridge }) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "13.0.0.0.0", Name: "Unsaved" });
  const csv = (await ui.download(ui.button("Export CSV"))).toString();

  await ui.upload("Import CSV", "bad.csv", csv.replace("13.0.0.0.0", "13.MB3.0.0.0"));
  await expect(ui.dialog.getByRole("alert")).toContainText(/Row 3, column 4: "MB3"/);
  await expect(ui.button("Replace the table")).toBeDisabled();
  await ui.finish("Cancel");

  await ui.upload("Import CSV", "dated.csv", csv.replace("Unsaved", "2-Mar"));
  await expect(ui.dialog).toContainText(/"2-Mar".*date/);
  await ui.finish("Cancel");

  await ui.upload("Import CSV", "routes.csv", csv.replace("Unsaved", "From the sheet"));
  await ui.finish("Replace the table");
  await ui.save();
  expect(namesIn(bridge)).toEqual(["Local network", "From the sheet"]);
});

test("two editors lose nothing, even if one saves behind the other's dialog", async ({ ui, context, bridge }) => {
  await ui.start("routes", withRecords(["a", "b", "c", "d", "e"]));
  await ui.click("Edit record 5");

  const other = new Console(await context.newPage(), bridge);
  await other.open("routes");
  await other.click("Edit record 5");
  await other.fill({ Name: "theirs" });
  await other.finish("Done");
  await other.field("Select record 5").uncheck();
  await other.field("Select record 1").check();
  await other.click("Remove");
  await other.save();
  await other.page.close();

  await ui.fill({ Name: "mine" });
  await ui.finish("Done");
  await ui.follow("Settings");
  await ui.fill({ Name: "Renamed" });
  await ui.click("Save changes");
  await expect(ui.button("Combine with my changes")).toBeDisabled();
  await ui.dialog.getByRole("radio", { name: /^Mine/ }).check();
  await ui.finish("Combine with my changes");
  await ui.save();
  expect(namesIn(bridge)).toEqual(["b", "c", "d", "mine"]);
  expect(bridge.saved().system.name).toBe("Renamed");
});

test("a hand edit of the file is not overwritten, and can be combined with the draft", async ({ ui, bridge }) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Mine" });
  writeFileSync(bridge.file, bridge.fileText().replace("Test bridge", "By hand"));
  await ui.click("Save changes");
  await expect(ui.dialog).toContainText("The file was edited by hand");
  await ui.finish("Cancel");
  expect(bridge.fileText()).not.toContain("Mine");

  await ui.follow("Administration");
  await ui.row("hand edit").getByRole("button").click();
  await ui.finish("Restore");
  await ui.click("Save changes");
  await ui.finish("Combine with my changes");
  await ui.save();
  expect(bridge.saved().system.name).toBe("By hand");
  expect(namesIn(bridge)).toEqual(["Local network", "Mine"]);
});

test("dynamic routing is turned on, and its routes show", async ({ ui, connect }) => {
  await ui.start("routes/dynamic");
  await ui.fill({ Enabled: "Yes" });
  await ui.save();
  expect(await connect().send(255, "100000000306050c00000000")).toBe("1000000003");
  await expect(ui.row("12.0.0.0.0")).toContainText("127.0.0.1");
});

test("a record gets a backup and moved registers, which the tester and the Overview show", async ({
  ui,
  page,
  bridge,
  connect,
}) => {
  await ui.start("routes");
  await ui.click("Add record");
  await ui.fill({ Units: "100", "Goes to": "An Ethernet device", Host: "127.0.0.1", Port: `${await freePort()}` });
  await page.getByText("Backup and registers", { exact: true }).click();
  await ui.fill({ "In use": true, To: "12.0.0.0.0" });
  await ui.click("Add to Registers", "Remove Registers: entry 1");
  await ui.finish("Done");
  await expect(ui.row("backup 12.0.0.0.0")).not.toContainText("register");

  await ui.click("Edit record 2");
  await ui.click("Add to Registers");
  await ui.fill({ Table: "holding registers", Range: "9-0" });
  await expect(ui.field("Range")).toHaveAccessibleDescription(/runs backwards/);
  await ui.fill({ Range: "0-9", "Moved to": "1000" });
  await ui.finish("Done");
  await ui.fill({ "Unit to test": "100", "Request in hex": "03 0001 0001" });
  await expect(ui.card("Route tester")).toContainText("Sent as 03 03 E9 00 01");
  await expect(ui.card("Route tester")).toContainText("Backup: 12.0.0.0.0");
  await ui.save();
  expect(bridge.saved().routes.ethernet_to_mbplus[1]).toMatchObject({
    backup: { to: "12.0.0.0.0" },
    registers: [{ table: "holding_registers", range: "0-9", to: 1000 }],
  });

  const client = connect();
  expect(await client.read(100, 0, 3)).toEqual([11, 22, 33]);
  expect(await client.read(100, 10)).toBe("exception 02");
  await ui.follow("Overview");
  await expect(ui.card("Backups")).toContainText("Cannot connect to the device");
});
