import { expect, test } from "./support/fixtures.js";
import { freePort } from "./support/ports.js";

test("a standby says so, refuses an edit with a link to its peer, and can be made active", async ({ ui, page }) => {
  const url = `http://127.0.0.1:${await freePort()}`;
  await ui.start("overview", (config) => {
    config.redundancy = { peer: { url } };
  });
  await expect(ui.card("Redundancy")).toContainText(/Standby.*Unreachable/);
  await expect(ui.card("Latest failures")).toContainText("This bridge is the standby");

  await ui.open("settings/system");
  await ui.fill({ Name: "Renamed" });
  await ui.click("Save changes");
  await expect(page.getByText(`make the change at ${url}/`)).toBeVisible();
  await expect(page.getByRole("link", { name: "the peer" })).toHaveAttribute("href", new RegExp(`^${url}/`));

  await ui.open("overview");
  await ui.click("Make active…");
  await ui.finish("Make active");
  await expect(ui.card("Redundancy")).toContainText(/Active since.*admin from 127\.0\.0\.1 asked for it/);
  await ui.save();
});
