// Two admins at work at once, and a network that loses replies.
import { writeFileSync } from "node:fs";
import { Console, expect, test } from "./support/fixtures.js";
import { startDevice } from "./support/modbus.js";
import { startRelay } from "./support/relay.js";

const tableOf = (bridge) => bridge.saved().routes.ethernet_to_mbplus;
const namesIn = (bridge) => tableOf(bridge).map((record) => record.name);

const withRecords = (names) => (config) => {
  config.routes.ethernet_to_mbplus = names.map((name, index) => ({ name, units: `${index + 1}`, to: "12.0.0.0.0" }));
};

const recordNamed = (config, name) => config.routes.ethernet_to_mbplus.find((record) => record.name === name);

async function editRecord(ui, number, values) {
  await ui.click(`Edit record ${number}`);
  await ui.fill(values);
  await ui.finish("Done");
}

async function combineAndSave(ui) {
  await ui.click("Save changes");
  await ui.finish("Combine with my changes");
  await ui.save();
}

test("a record that one admin removes and the other moves is gone, whoever saves first", async ({
  ui,
  bridge,
  connect,
}) => {
  await ui.start("routes", withRecords(["a", "b", "c", "d", "e"]));
  await ui.field("Select record 1").check();
  await ui.click("Remove");
  await ui.field("Select record 4").check();
  await ui.click("Move up", "Move up");
  await ui.saveAsAnother(({ routes }) => {
    const [a, b, c, d] = routes.ethernet_to_mbplus;
    routes.ethernet_to_mbplus = [b, c, a, d];
  });
  await combineAndSave(ui);
  expect(namesIn(bridge)).toEqual(["b", "c", "d"]);
  const client = connect();
  expect([await client.read(1), await client.read(5)]).toEqual(["exception 0a", "exception 0a"]);
});

test("a record that one admin moves and the other makes read-only is there once, read-only", async ({
  ui,
  bridge,
  connect,
}) => {
  await ui.start("routes", withRecords(["a", "b", "c"]));
  await ui.field("Select record 3").check();
  await ui.click("Move up", "Move up");
  await ui.saveAsAnother((config) => Object.assign(recordNamed(config, "c"), { read_only: true }));
  await combineAndSave(ui);
  expect(tableOf(bridge)).toMatchObject([{ name: "c", read_only: true }, { name: "a" }, { name: "b" }]);
  expect(await connect().send(3, "0600000001")).toBe("8601");
});

test("neighbours are renamed without a question, and a real clash shows both records", async ({ ui, bridge }) => {
  await ui.start("routes", withRecords(["a", "b", "c", "d"]));
  await editRecord(ui, 1, { Name: "mine" });
  await editRecord(ui, 3, { To: "13.0.0.0.0" });
  await editRecord(ui, 4, { Name: "changed" });
  await ui.saveAsAnother((config) => {
    recordNamed(config, "b").name = "theirs";
    Object.assign(recordNamed(config, "c"), { to: "14.0.0.0.0", read_only: true });
    config.routes.ethernet_to_mbplus.pop();
  });
  await ui.click("Save changes");
  const questions = ui.dialog.getByRole("group");
  await expect(questions).toHaveText([/You both changed the destination of .*“c”/, /They removed a record/]);
  await expect(questions.first().getByRole("row", { name: /^To/ }).getByRole("cell")).toHaveText([
    "To",
    "13.0.0.0.0",
    "14.0.0.0.0",
  ]);
  await ui.fill({ "Mine: to 13.0.0.0.0": true });
  await expect(ui.button("Combine with my changes")).toBeDisabled();
  await ui.fill({ "Theirs: remove it": true });
  await ui.finish("Combine with my changes");
  await ui.save();
  expect(tableOf(bridge)).toMatchObject([{ name: "mine" }, { name: "theirs" }, { to: "13.0.0.0.0", read_only: true }]);
});

test("overwriting a hand edit overwrites neither a later one nor someone's save", async ({ ui, bridge }) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Mine" });
  writeFileSync(bridge.file, bridge.fileText().replace("Test bridge", "By hand"));
  await ui.click("Save changes");
  await expect(ui.dialog).toContainText("The file was edited by hand");
  writeFileSync(bridge.file, bridge.fileText().replace("By hand", "Once more"));
  await ui.click("Overwrite the file");
  await expect(ui.dialog).toContainText("edited by hand again");
  await ui.saveAsAnother((config) => Object.assign(config.system, { name: "Theirs" }));
  await ui.click("Overwrite the file");
  await expect(ui.dialog).toContainText("Someone else saved first");
  await ui.finish("Combine with my changes");

  writeFileSync(bridge.file, bridge.fileText().replace("Theirs", "By hand"));
  await ui.click("Save changes");
  await ui.finish("Overwrite the file");
  await expect(ui.draftBar).toBeHidden();
  expect(bridge.saved().system.name).toBe("Theirs");
  expect(namesIn(bridge)).toEqual(["Local network", "Mine"]);
});

test("a restore replaces only the version that it was compared with", async ({ ui, bridge }) => {
  await ui.start("admin");
  await ui.saveAsAnother((config) => Object.assign(config.system, { name: "Second" }));
  await ui.click("Compare and restore version 1");
  await expect(ui.dialog.getByText(/^-.*Second/)).toBeVisible();
  await ui.saveAsAnother((config) => Object.assign(config.system, { name: "Third" }));
  await ui.click("Restore");
  await expect(ui.dialog.getByRole("alert")).toContainText("Someone else saved first");
  await expect(ui.dialog.getByText(/^-.*Third/)).toBeVisible();
  expect(bridge.saved().system.name).toBe("Third");
  await ui.finish("Restore");
  expect(bridge.saved().system.name).toBe("Test bridge");
});

test("two admins add a device under the offered unit, and each unit reaches its own", async ({
  ui,
  context,
  bridge,
  connect,
  device,
}) => {
  const theirDevice = await startDevice();
  const add = async (admin, { port }, Name) => {
    await admin.click("Add a device");
    await expect(admin.field("Unit for clients")).toHaveValue("1");
    await admin.fill({ Name, Host: "127.0.0.1", "TCP port": `${port}` });
    await admin.finish("Add the records");
  };
  await ui.start("routes");
  await add(ui, device, "Mine");
  const other = new Console(await context.newPage(), bridge);
  await other.open("routes");
  await add(other, theirDevice, "Theirs");
  await other.save();
  await other.page.close();

  await ui.click("Save changes");
  await expect(ui.dialog).toContainText("You each have a record for units 1");
  await ui.dialog.getByRole("radio", { name: /^Both/ }).check();
  await ui.finish("Combine with my changes");
  await editRecord(ui, 2, { Units: "70" });
  await ui.save();
  const client = connect();
  await client.read(70, 70);
  await client.read(1, 1);
  await theirDevice.close();
  expect([device.requests, theirDevice.requests]).toEqual([["0300460001"], ["0300010001"]]);
});

test("a save whose connection breaks before the reply is recognised as saved", async ({ ui, page, bridge }) => {
  await bridge.start();
  const relay = await startRelay(bridge.webPort, "PUT /api/v1/config");
  bridge.url = `http://127.0.0.1:${relay.port}/`;
  await ui.open("routes");
  await ui.logIn();
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Mine" });
  await ui.save();
  await expect(page.getByText("Saved. This configuration is already in force.")).toBeVisible();
  await expect(page.getByRole("alert")).toHaveCount(0);
  expect(namesIn(bridge)).toEqual(["Local network", "Mine"]);
  await page.close();
  await relay.close();
});

test("a save is recognised after a long silence, though both admins have gone on editing", async ({
  ui,
  page,
  bridge,
}) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Saved, and removed by the other" });
  let isCut = false;
  await page.route("**/api/v1/**", async (route) => {
    if (route.request().method() === "PUT") {
      await route.fetch();
      isCut = true;
    }
    await (isCut ? route.abort() : route.continue());
  });
  await ui.click("Save changes");
  await expect(page.getByText("may or may not be saved")).toBeVisible();
  await ui.field("Select record 2").uncheck();
  await ui.field("Select record 1").check();
  await ui.click("Remove");
  await ui.saveAsAnother(({ routes }) =>
    routes.ethernet_to_mbplus.splice(1, 1, { name: "Theirs", units: "101", to: "13.0.0.0.0" }),
  );
  await page.unrouteAll();
  await expect(page.getByText("Your earlier save did arrive.")).toBeVisible();
  await combineAndSave(ui);
  expect(namesIn(bridge)).toEqual(["Theirs"]);
});

test("a save whose reply was lost still shows its warnings", async ({ ui, page }) => {
  await ui.start("settings", (config) => Object.assign(config, { serial: [{ port: 1, device: "no-such-tty" }] }));
  await ui.fill({ Name: "Second" });
  await page.route("**/api/v1/config", async (route) => {
    if (route.request().method() !== "PUT") return route.continue();
    await route.fetch();
    await route.abort();
  });
  await ui.save();
  await expect(page.locator(".toasts")).toContainText(/Saved, with warnings.*already in force.*no-such-tty/);
});

test("a record that is edited while its save is still under way is there once", async ({ ui, page, bridge }) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0", Name: "Mine" });
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  await page.route("**/api/v1/config", async (route) => {
    if (route.request().method() === "PUT") await released;
    await route.continue();
  });
  await ui.click("Save changes", "Edit record 2");
  await ui.fill({ Units: "101" });
  release();
  await expect(page.locator(".toasts")).toContainText("Saved");
  await ui.finish("Done");
  await ui.save();
  expect(tableOf(bridge)).toMatchObject([{ name: "Local network" }, { name: "Mine", units: "101" }]);
});
