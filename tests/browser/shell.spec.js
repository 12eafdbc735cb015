import { expect, test } from "./support/fixtures.js";

const PAGES = [
  "overview",
  "history",
  "history/writes",
  "traffic",
  "points",
  "network",
  "network/statistics",
  "serial",
  "registers",
  "routes",
  "routes/mbplus_to_ethernet",
  "routes/dynamic",
  "settings",
  "settings/ethernet",
  "settings/serial",
  "admin",
  "admin/access",
  "admin/audit",
];

test("the console says when it has lost the daemon, and the draft outlives that and a reload", async ({
  ui,
  page,
  bridge,
}) => {
  await ui.start("settings");
  await ui.fill({ Name: "Kept" });
  page.on("dialog", (question) => question.accept());
  await page.reload();
  await expect(ui.field("Name")).toHaveValue("Kept");

  await bridge.stop();
  await expect(page.getByText("No contact with the bridge.")).toBeVisible();
  await bridge.run();
  await expect(page.getByText("Your login has ended. Your unsaved changes are kept.")).toBeVisible();
  await ui.logIn();
  await ui.save();
  await expect(page.getByText("No contact with the bridge.")).toBeHidden();
  expect(bridge.saved().system.name).toBe("Kept");
});

test("a route is added by keyboard alone", async ({ ui, page, bridge }) => {
  const focusByTab = async (control) => {
    await expect(control).toBeVisible();
    for (let presses = 0; presses < 40; presses++) {
      if (await control.evaluate((element) => element === document.activeElement)) break;
      await page.keyboard.press("Tab");
    }
  };
  const tabTo = async (control) => {
    await focusByTab(control);
    await page.keyboard.press("Enter");
  };
  await ui.start("routes");
  await tabTo(ui.button("Add record"));
  await expect(ui.field("Units")).toBeFocused();
  await page.keyboard.type("100");
  await focusByTab(ui.field("To"));
  await page.keyboard.type("12.0.0.0.0");
  await page.keyboard.press("Enter");
  await expect(ui.button("Add record")).toBeFocused();
  await tabTo(ui.button("Save changes"));
  await expect(ui.draftBar).toBeHidden();
  expect(bridge.saved().routes.ethernet_to_mbplus[1]).toMatchObject({ units: "100", to: "12.0.0.0.0" });
  await expect(page.getByRole("main")).toBeFocused();

  await tabTo(ui.button("Edit record 2"));
  await expect(ui.field("Units")).toBeFocused();
  await page.keyboard.press("Control+a");
  await page.keyboard.type("101\n");
  await expect(ui.draftBar).toBeVisible();
  await page.keyboard.press("Control+s");
  await tabTo(ui.dialog.getByRole("button", { name: "Save changes" }));
  await expect(ui.draftBar).toBeHidden();
  expect(bridge.saved().routes.ethernet_to_mbplus[1].units).toBe("101");
});

test("on every page markup in names stays text, and a narrow screen needs no sideways scrolling", async ({
  ui,
  page,
  bridge,
  connect,
}) => {
  const markup = "<img src=x><b id=injected>&amp;";
  await page.setViewportSize({ width: 360, height: 740 });
  await ui.start("admin/access", (config) => {
    config.system.name = markup;
    config.routes.ethernet_to_mbplus[0].name = markup;
    config.serial = [{ port: 1, device: `${bridge.folder}/${markup}` }];
  });
  await connect().read(40);
  await ui.fill({ "Token name": markup });
  await ui.click("Make token");
  await ui.finish("Close");

  const showingIt = ["overview", "serial", "routes", "admin/access", "admin/audit"];
  for (const path of PAGES) {
    await ui.open(path);
    await expect(page).toHaveTitle(new RegExp(markup));
    await expect(page.getByText("Loading…")).toHaveCount(0);
    if (showingIt.includes(path)) await expect(page.getByRole("main"), path).toContainText(markup);
    await expect(page.locator("#injected, main img"), path).toHaveCount(0);
    await expect(page.getByText("This page cannot be drawn"), path).toBeHidden();
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBeLessThanOrEqual(360);
  }
  await ui.click("Menu");
  await ui.follow("Routes");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Routes");
});

test("the theme follows the system until one is chosen", async ({ ui, page }) => {
  const root = page.locator("html");
  await page.emulateMedia({ colorScheme: "dark" });
  await ui.start("overview");
  await expect(root).toHaveCSS("color-scheme", "dark");
  await ui.fill({ Theme: "Light" });
  await page.reload();
  await expect(root).toHaveCSS("color-scheme", "light");
});
