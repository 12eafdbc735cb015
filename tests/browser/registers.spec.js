import { expect, test } from "./support/fixtures.js";

test("the page tells the truth about what was typed", async ({ ui, page, device }) => {
  await ui.start("registers");
  await ui.fill({ "Node or path": "65" });
  await ui.click("Read");
  await expect(ui.card("Read").getByRole("alert")).toHaveText("The node must be a whole number from 1 to 64.");
  await ui.fill({ "Node or path": "1" });
  await ui.click("Read");
  await expect(ui.card("Read").getByRole("alert")).toContainText("That is the bridge's own node.");

  await ui.fill({ "Reached over": "Ethernet", Host: "127.0.0.1", "TCP port": `${device.port}` });
  await ui.click("Test connection");
  await expect(ui.card("Device")).toContainText("answered a read");
  await ui.fill({ Unit: "2" });
  await expect(ui.card("Device")).not.toContainText("answered a read");

  await ui.fill({ Format: "Float, low word first", "Write to address": "7", Values: "16777217" });
  await ui.click("Write…");
  await expect(ui.dialog).toContainText("16777217 becomes 16777216");
  await ui.finish("Write");
  await expect(ui.card("Write")).toContainText("It cannot be taken back");
  await expect(ui.button("Write…")).toBeDisabled();

  await ui.follow("Serial ports");
  await expect.poll(() => device.requests.at(-1)).toMatch(/^10/);
  await device.close();
  await page.goBack();
  await expect(ui.field("TCP port")).toHaveValue(`${device.port}`);
  await expect(ui.field("Values")).toHaveValue("");
  await expect(ui.card("Write").getByRole("alert")).toContainText(/to 127\.0\.0\.1.*may have been carried out/);
});

test("a node that only the console has missed leaves the overview green", async ({ ui, page, connect }) => {
  await ui.start("registers");
  await connect().read(12);
  await ui.fill({ "Node or path": "40" });
  await ui.click("Read");
  await expect(ui.card("Read").getByRole("alert")).toContainText("absent");
  await ui.follow("Overview");
  await expect(ui.card("Latest failures")).toContainText("No route is failing");
  await expect(page.getByTitle("Node 40: absent")).toBeVisible();
  await expect(ui.card("Devices")).not.toContainText("40.0.0.0.0");
});
