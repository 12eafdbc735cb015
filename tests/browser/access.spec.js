// The audit log, passwords and tokens: the page says how things are.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PASSWORD } from "./support/bridge.js";
import { expect, test } from "./support/fixtures.js";

test("every entry of a long audit log can be found, and every wrong password", async ({ ui, page, bridge }) => {
  await ui.start("overview");
  const api = `${bridge.url}api/v1`;
  const logIn = (password) =>
    fetch(`${api}/login`, { method: "POST", body: JSON.stringify({ user: "admin", password }) });
  const headers = { Authorization: `Bearer ${(await (await logIn(PASSWORD)).json()).token}` };
  const write = (value) => {
    const pdu = `060000${value.toString(16).padStart(4, "0")}`;
    return fetch(`${api}/transaction`, { method: "POST", headers, body: JSON.stringify({ path: "12.0.0.0.0", pdu }) });
  };
  const guesses = (async () => {
    for (let guess = 0; guess < 6; guess++) await logIn("a wrong guess");
    await logIn(PASSWORD);
  })();
  for (let value = 7001; value <= 7205; value++) await write(value);
  await guesses;

  await ui.open("admin/audit");
  const log = ui.card("Audit log");
  await expect(log).toContainText("1 to 100 of 214 entries");
  await ui.click("Older");
  await expect(log).toContainText("101 to 200 of 214");
  await ui.click("Older");
  await expect(ui.row("7001")).toBeVisible();
  await expect(ui.button("Older")).toBeDisabled();
  expect((await ui.download(ui.button("Download CSV"))).toString().trim().split("\r\n")).toHaveLength(215);

  await ui.fill({ "Search the audit log": "login failed" });
  await expect(log).toContainText("1 to 6 of 6 entries");
  await ui.fill({ Day: "2001-01-01" });
  await expect(page.getByText("Nothing in the audit log matches")).toBeVisible();
});

test("an ended login, an unused password and damaged tokens show as what they are", async ({ ui, page, bridge }) => {
  await ui.start("admin/access");
  await ui.fill({ User: "Guest", "New password": "a guest's password", "The same again": "a guest's password" });
  await expect(ui.card("Passwords")).toContainText("Guests are off");
  await ui.click("Change password");
  await expect(page.locator(".toasts .warn")).toContainText("nobody can log in");

  await bridge.stop();
  writeFileSync(bridge.file, bridge.fileText().replace('"web": {', '"web": {"guest": "open",'));
  writeFileSync(join(bridge.folder, "state", "tokens.json"), '{"version": 1, "tok');
  await bridge.run();
  await expect(ui.button("Log out")).toBeHidden();
  await ui.follow("Log in as admin");
  await ui.logIn();
  await expect(ui.button("Log out")).toBeVisible();
  await ui.open("admin/access");
  await expect(ui.card("Tokens").getByRole("alert")).toContainText("tokens.json");
  await expect(ui.card("Tokens")).not.toContainText("There are no tokens");
});

test("on a phone each row's button is in view, and bad input is named", async ({ ui, page }) => {
  await page.setViewportSize({ width: 360, height: 740 });
  const expectInView = async (name) => {
    await ui.button(name).evaluate((button) => window.scrollBy(0, button.getBoundingClientRect().top - 300));
    await expect(ui.button(name)).toBeInViewport({ ratio: 1 });
  };
  await ui.start("admin/access");
  await ui.fill({ "Token name": "The historian in the control room" });
  await ui.click("Make token");
  await ui.finish("Close");
  await expectInView("Revoke The historian in the control room");
  await ui.fill({ "Token name": "the historian in the control room " });
  await ui.click("Make token");
  await expect(ui.card("Tokens").getByRole("alert")).toContainText("already a token named");
  await expect(ui.row("historian")).toHaveCount(1);

  await ui.open("admin");
  await ui.click("Factory settings…");
  await ui.fill({ Replace: "Only the routes", Subnet: "127.0" });
  await expect(ui.field("Subnet")).toHaveAttribute("aria-invalid", "true");
  await expect(ui.dialog).not.toContainText("Loading…");
  await ui.fill({ Subnet: "127.0.9" });
  await ui.finish("Replace");
  await expectInView("Compare and restore version 1");
});
