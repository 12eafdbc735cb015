import { gunzipSync } from "node:zlib";
import { expect, test } from "./support/fixtures.js";

const pages = (...installed) =>
  Object.entries({ network: "cockpit-networkmanager", system: "cockpit-system", updates: "cockpit-packagekit" }).map(
    ([name, from]) => ({ name, package: from, installed: installed.includes(name) }),
  );

test("the host shows its interfaces, and links to Cockpit or says how to get it", async ({ ui, page }) => {
  let cockpit = { state: "absent", port: 9090, pages: pages() };
  await page.route("**/api/v1/cockpit", (route) => route.fulfill({ json: cockpit }));
  await ui.start("settings/system");
  const loopback = ui.card("Ethernet interfaces").getByRole("row", { name: /^lo / });
  await expect(loopback).toContainText(/Up[1-9][\d,]* \/ [1-9]/);

  const host = ui.card("This host");
  await expect(host).toContainText("sudo apt install cockpit cockpit-networkmanager");
  cockpit = { ...cockpit, state: "stopped" };
  await page.reload();
  await expect(host).toContainText("sudo systemctl enable --now cockpit.socket");
  await expect(host.getByRole("link")).toHaveCount(0);

  cockpit = { state: "running", port: 9191, pages: pages("network", "system") };
  await page.reload();
  await expect(host.getByRole("link", { name: "Networking" })).toHaveAttribute(
    "href",
    "https://127.0.0.1:9191/network",
  );
  await expect(host.getByRole("link", { name: "Overview" })).toHaveAttribute("href", "https://127.0.0.1:9191/system");
  await expect(host).toContainText("sudo apt install cockpit-packagekit");
});

test("one button saves a support bundle", async ({ ui }) => {
  await ui.start("admin");
  const bundle = gunzipSync(await ui.download(ui.button("Download support bundle"))).toString();
  expect(bundle).toMatch(/mbpbridge-support-[\dTZ-]+\/status\.json/);
});
