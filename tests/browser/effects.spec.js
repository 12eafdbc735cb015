// What a change will do is shown by every way of saving, and shutting people out takes a press of its own.
import { expect, test } from "./support/fixtures.js";
import { freePort } from "./support/ports.js";

const withoutComment = (bridge) => JSON.parse(bridge.fileText().replace(/^\/\/.*/, ""));

test("turning the console off is asked about, in the draft and in an upload", async ({ ui, page, bridge }) => {
  await ui.start("settings/web");
  const before = bridge.fileText();
  await ui.fill({ "In use": false });
  await ui.follow("Overview");
  await ui.click("Review");
  await expect(ui.dialog).toContainText("the console is turned off");
  await ui.click("Save changes");
  await expect(ui.dialog).toContainText("Turn the console off?");
  await page.keyboard.press("Enter");
  await expect(ui.dialog).toContainText("Unsaved changes");
  await ui.click("Cancel", "Discard");
  await ui.finish("Discard");

  await ui.follow("Administration");
  await ui.upload("Upload…", "headless.json", JSON.stringify({ ...withoutComment(bridge), web: undefined }));
  await expect(ui.dialog).toContainText("the console is turned off");
  await ui.click("Replace");
  await expect(ui.dialog).toContainText("Nothing is saved yet");
  expect(bridge.fileText()).toBe(before);
  await ui.click("Save and turn it off");
  await expect(ui.card("The console is off")).toContainText("reload the bridge");
  expect(bridge.saved().web).toBeUndefined();
});

test("the last listener goes only after a question, in the draft and in a restore", async ({ ui, bridge }) => {
  await ui.start("settings/ethernet");
  await ui.click("Remove Listen on: entry 1", "Save changes");
  await expect(ui.dialog).toContainText("No listener is left");
  await ui.finish("Save and shut them out");
  await expect.poll(() => bridge.saved().ethernet.listen).toEqual([]);

  await ui.follow("Administration");
  await ui.click("Compare and restore version 1");
  await ui.finish("Restore");
  await ui.click("Compare and restore version 2");
  await expect(ui.dialog).toContainText("no listener is left");
  await ui.click("Restore");
  await expect(ui.button("Save and shut them out")).toBeVisible();
  expect(bridge.saved().ethernet.listen).toHaveLength(1);
});

test("a console that moves leads to its new address", async ({ ui, page, bridge }) => {
  await ui.start("settings/web");
  const port = await freePort();
  await ui.fill({ "Listen on": `127.0.0.1:${port}` });
  await ui.click("Save changes", "Save and move it");
  bridge.url = "http://127.0.0.1:";
  await ui.follow(`http://127.0.0.1:${port}/`);
  await ui.logIn();
  await expect(ui.field("Listen on")).toHaveValue(`127.0.0.1:${port}`);
  expect(page.url()).toBe(`http://127.0.0.1:${port}/#/settings/web`);
});

test("a device that does not exist and a unit that goes elsewhere are told of", async ({
  ui,
  page,
  bridge,
  connect,
}) => {
  await ui.start("settings/serial");
  expect(await connect().read(12)).toEqual([11]);
  await ui.click("Add an entry");
  await ui.fill({ Port: "1", Device: `${bridge.folder}/ttyUSB9` });
  await expect(ui.draftBar).toContainText("ttyUSB9: it does not exist");
  await ui.save();
  await expect(page.locator(".toasts .warn")).toContainText(/Saved, with warnings.*ttyUSB9/);
  await expect(page.locator(".toasts .good")).toBeHidden();

  await ui.follow("Routes");
  await ui.row("Local network").getByRole("button").click();
  await ui.fill({ To: "13.0.0.0.0" });
  await ui.finish("Done");
  await expect(ui.draftBar).toContainText("1 effect");
  await ui.click("Review");
  const told = "unit 12 from 127.0.0.1 go to 13.0.0.0.0 instead of 12.0.0.0.0";
  await expect(ui.dialog).toContainText(told);
  await ui.finish("Save changes");
  await expect(page.locator(".toasts")).toContainText(told);
});
