// What the page holds: whose it is, what a key press may do to it, and how fresh it is.
import { writeFileSync } from "node:fs";
import { PASSWORD } from "./support/bridge.js";
import { expect, test } from "./support/fixtures.js";

const endLogin = ({ page, bridge }) => page.request.post(`${bridge.url}api/v1/logout`, { data: {} });

test("neither a token nor a dialog nor the draft passes to the next user, and Back closes a dialog", async ({
  ui,
  page,
  bridge,
}) => {
  await ui.start("settings", (config) => Object.assign(config.web, { guest: "password" }));
  await page.request.put(`${bridge.url}api/v1/users/guest/password`, { data: { password: PASSWORD } });
  await ui.fill({ Name: "Only a draft" });
  await ui.follow("Routes");
  await ui.click("Add record");
  await page.goBack();
  await expect(ui.dialog).toBeHidden();

  await ui.open("admin/access");
  await ui.fill({ "Token name": "Script", Rights: "Admin" });
  await ui.click("Make token");
  await expect(ui.field("Token")).toBeVisible();
  await endLogin(ui);
  await expect(page.getByText("Your login has ended.")).toBeVisible();
  await expect(page.locator("dialog")).toHaveCount(0);
  await ui.logIn();

  await ui.follow("Routes");
  await ui.click("Add record");
  await ui.fill({ Name: "Half filled" });
  await endLogin(ui);
  await ui.fill({ User: "Guest" });
  await expect(page.getByText("discards the admin's unsaved changes")).toBeVisible();
  await ui.logIn();
  await expect(page.getByText("Guest, read-only")).toBeVisible();
  await expect(page.locator("dialog")).toHaveCount(0);
  await expect(page.getByText(/unsaved changes/i)).toHaveCount(0);
  await ui.click("Log out");
  await ui.logIn();
  await ui.follow("Settings");
  await expect(ui.field("Name")).toHaveValue("Test bridge");
});

test("Enter in a field neither restores nor resets, and Enter on the button does", async ({ ui, page, bridge }) => {
  await ui.start("admin");
  await ui.saveAsAnother((config) => Object.assign(config.system, { name: "Second" }));
  const second = bridge.fileText();
  const pressEnterIn = async (label, action) => {
    await expect(ui.button(action)).toBeEnabled();
    await ui.field(label).press("Enter");
    // While an action runs, there is no Cancel.
    await ui.finish("Cancel");
  };
  await ui.click("Factory settings…");
  await ui.fill({ Subnet: "127.0.9" });
  await expect(ui.dialog).toContainText("127.0.9.MB3");
  await pressEnterIn("Subnet", "Replace");
  await ui.click("Compare and restore version 1");
  await pressEnterIn("Also compare comments and layout", "Restore");

  await ui.click("Compare and restore version 1");
  await expect(ui.button("Restore")).toBeEnabled();
  expect(bridge.fileText()).toBe(second);
  await ui.button("Restore").press("Enter");
  await expect(page).toHaveTitle(/Test bridge/);
});

test("typing while the daemon is away brings only the banner, and a half-filled dialog outlives a restart", async ({
  ui,
  page,
  bridge,
}) => {
  await ui.start("routes");
  await ui.addRecord({ Units: "100", To: "12.0.0.0.0" });
  await bridge.stop();
  const failing = (path) => page.waitForEvent("requestfailed", (request) => request.url().endsWith(path));
  await Promise.all([failing("config/check"), ui.click("Move up")]);
  await Promise.all([failing("route"), ui.fill({ "Unit to test": "12" })]);
  await ui.click("Add record");
  await Promise.all([failing("config/check"), ui.fill({ Name: "Half filled", Units: "101", To: "2.MB3.0.0.0" })]);
  await expect(page.locator("[role=alert]")).toHaveText([/^No contact with the bridge/]);
  await expect(page.getByText("did not answer")).toHaveCount(0);

  await bridge.run();
  await expect(page.getByText("Your login has ended.")).toBeVisible();
  await expect(ui.dialog).toBeHidden();
  await ui.logIn();
  await expect(ui.dialog.getByLabel("To", { exact: true })).toHaveAccessibleDescription(/"MB3" is not known here/);
  await ui.fill({ To: "13.0.0.0.0" });
  await ui.finish("Done");
  await ui.save();
  expect(bridge.saved().routes.ethernet_to_mbplus).toMatchObject([{ units: "100" }, {}, { name: "Half filled" }]);
});

test("a page shows what its own action did, however seldom it polls", async ({ ui, page, bridge }) => {
  await ui.start("settings", (config) => Object.assign(config.system, { diagnostic_interval_ms: 60_000 }));
  await ui.fill({ Name: "Second" });
  await ui.save();
  await ui.follow("Administration");
  for (const [version, name] of [
    [1, "Test bridge"],
    [2, "Second"],
  ]) {
    await ui.click(`Compare and restore version ${version}`);
    await ui.finish("Restore");
    await expect(ui.row("In force").getByRole("cell").first()).toHaveText(`${version + 2}`);
    await expect(page).toHaveTitle(new RegExp(name));
  }

  writeFileSync(bridge.file, bridge.fileText().replace("Second", "By hand"));
  await ui.click("Compare and restore version 1", "Restore");
  await expect(ui.dialog).toContainText("The hand edit is version 5");
  await ui.click("Cancel");
  await expect(ui.dialog).toContainText("Version 1");
  await ui.finish("Cancel");
  await expect(ui.row("hand edit")).toBeVisible();

  await ui.follow("Passwords and tokens");
  await expect(page.getByText("There are no tokens.")).toBeVisible();
  await ui.fill({ "Token name": "Monitor" });
  await ui.click("Make token");
  await ui.finish("Close");
  await ui.click("Revoke Monitor");
  await ui.finish("Revoke");
  await expect(page.getByText("There are no tokens.")).toBeVisible();
});
