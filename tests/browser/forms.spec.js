// Forms keep what was typed, and put each message at its field, in view.
import { expect, test } from "./support/fixtures.js";

test("a record's errors and warnings come into view at their fields", async ({ ui }) => {
  await ui.start("routes");
  await ui.click("Add record");
  await ui.fill({ Units: "65-128", To: "70.DI-64.0.0.0" });
  await expect(ui.field("To")).toHaveAccessibleDescription(/70 is out of the range/);
  await ui.fill({ To: "7.DI-64.0.0.0" });
  const fold = ui.dialog.getByText("Rules and timing");
  await fold.click();
  await ui.fill({ "Timeout (ms)": "5" });
  await fold.click();
  await ui.click("Done");
  await expect(ui.field("Timeout (ms)")).toBeFocused();
  await expect(ui.dialog.locator(".field-error")).toBeInViewport();
});

test("the draft counts for an import and for the tester, and errors lead to their field", async ({ ui, bridge }) => {
  await ui.start("settings/serial");
  for (const port of ["1", "2"]) {
    await ui.click("Add an entry");
    await ui.fill({ Port: port, Device: `${bridge.folder}/tty${port}` });
  }
  await ui.follow("Routes");
  await ui.upload("Import CSV", "meters.csv", "units,serial\n5,2\n");
  await expect(ui.dialog).toContainText("The file holds 1 record");
  await expect(ui.dialog.locator(".notice").filter({ hasText: "no serial port" })).toBeHidden();
  await ui.finish("Replace the table");
  await ui.fill({ "Unit to test": "5" });
  await expect(ui.card("Route tester")).toContainText("Goes to serial port 2, slave 5");

  await ui.open("settings/serial");
  await ui.click("Open entry 2");
  await ui.fill({ "Timeout (ms)": "soon" });
  await ui.follow("Routes");
  await ui.upload("Import CSV", "meters.csv", "units,serial\n6,2\n");
  await expect(ui.dialog.getByRole("alert")).toContainText(/^Serial ports › 2 › Timeout/);
  await ui.finish("Cancel");
  await ui.fill({ "Unit to test": "5" });
  await expect(ui.card("Route tester").getByRole("alert")).toContainText(/^Serial ports › 2 › Timeout/);
  await ui.card("Route tester").getByRole("link", { name: "Show" }).click();
  await expect(ui.field("Timeout (ms)")).toBeFocused();
  await expect(ui.field("Port")).toHaveValue("2");

  await ui.click("Open entry 1");
  await ui.draftBar.getByRole("link", { name: "Show" }).click();
  await expect(ui.field("Port")).toHaveValue("2");
  await ui.fill({ "Timeout (ms)": "" });
  await ui.click("Remove Serial ports: entry 2");
  await expect(ui.draftBar).toContainText("no serial port 2");
  await ui.draftBar.getByRole("link", { name: "Show" }).click();
  await expect(ui.dialog.locator(":focus")).toHaveAccessibleDescription(/no serial port 2/);
});

test("a choice that is taken back keeps its values, and a new form is not red", async ({ ui, page, bridge }) => {
  await ui.start("settings/web");
  await ui.fill({ Guest: "open", "In use": false });
  await ui.fill({ "In use": true });
  await expect(ui.field("Guest")).toHaveValue('"open"');
  await ui.fill({ Guest: "off" });

  await ui.open("settings/mbplus");
  await ui.fill({ Kind: "serial" });
  await expect(ui.draftBar).toContainText("1 field to fill in");
  await expect(page.locator('[aria-invalid="true"], .field-error, .bad')).toHaveCount(0);
  await ui.fill({ Device: "/dev/ttyS7", Kind: "simulated" });
  await expect(ui.field("Plant file")).toHaveValue("plant.json");
  await ui.fill({ Kind: "serial" });
  await expect(ui.field("Device")).toHaveValue("/dev/ttyS7");
  await ui.open("settings/serial");
  await ui.open("settings/mbplus");
  await ui.fill({ Kind: "simulated" });
  await expect(ui.draftBar).toBeHidden();

  await ui.open("settings/serial");
  await ui.click("Add an entry");
  await ui.fill({ Broadcasts: "Yes", Attached: "master" });
  await ui.fill({ Attached: "network" });
  await expect(ui.field("Broadcasts")).toHaveValue("true");
  await expect(ui.draftBar).toContainText("2 fields to fill in");
  await expect(page.locator('[aria-invalid="true"], .field-error, .bad')).toHaveCount(0);
  await ui.click("Save changes");
  await expect(ui.field("Device")).toHaveAttribute("aria-invalid", "true");
  expect(bridge.saved().serial).toEqual([]);
});
