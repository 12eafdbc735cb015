import { readFileSync } from "node:fs";
import { test as base, expect } from "@playwright/test";
import { Bridge, PASSWORD } from "./bridge.js";
import { Client, startDevice } from "./modbus.js";

export { expect };

/** The console in one browser tab, with the steps that many tasks share. */
export class Console {
  constructor(page, bridge) {
    this.page = page;
    this.bridge = bridge;
    this.dialog = page.getByRole("dialog");
    this.draftBar = page.getByRole("region", { name: "Unsaved changes" });
  }

  /** Starts the bridge, and opens a page as the admin. */
  async start(path, adjust) {
    await this.bridge.start(adjust);
    await this.page.request.post(`${this.bridge.url}api/v1/login`, { data: { user: "admin", password: PASSWORD } });
    await this.open(path);
  }

  async open(path) {
    await this.page.goto(`${this.bridge.url}#/${path}`);
  }

  async logIn(password = PASSWORD) {
    await this.fill({ Password: password });
    await this.click("Log in");
  }

  /** The open dialog if there is one, else the page. */
  get #front() {
    return this.page.locator("dialog[open], body:not(:has(dialog[open]))");
  }

  field(label) {
    return this.#front.getByLabel(label, { exact: true });
  }

  button(name) {
    return this.#front.getByRole("button", { name, exact: true });
  }

  card(name) {
    return this.page.getByRole("region", { name, exact: true });
  }

  row(text) {
    return this.page.getByRole("row").filter({ hasText: text });
  }

  async click(...names) {
    for (const name of names) await this.button(name).click();
  }

  async follow(name) {
    await this.page.getByRole("link", { name, exact: true }).click();
  }

  /** Types into text fields, picks options by their text, and ticks boxes. */
  async fill(values) {
    for (const [label, value] of Object.entries(values)) {
      const field = this.field(label);
      if (typeof value === "boolean") await field.setChecked(value);
      else if (await field.evaluate((element) => element.tagName === "SELECT"))
        await field.selectOption({ label: value });
      else await field.fill(value);
    }
  }

  /** Ends a dialog with its main button. */
  async finish(name) {
    await this.dialog.getByRole("button", { name, exact: true }).click();
    await expect(this.dialog).toBeHidden();
  }

  async addRecord(values) {
    await this.click("Add record");
    await this.fill(values);
    await this.finish("Done");
  }

  async save() {
    await this.click("Save changes");
    await expect(this.draftBar).toBeHidden();
  }

  /** Saves the configuration in force as `change` leaves it, behind this page's back and over any hand edit. */
  async saveAsAnother(change) {
    const url = `${this.bridge.url}api/v1/config`;
    const data = await (await this.page.request.get(url)).json();
    change(data);
    await expect(await this.page.request.put(url, { data, headers: { "If-Match": "*" } })).toBeOK();
  }

  async download(control) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), control.click()]);
    return readFileSync(await download.path());
  }

  async upload(button, name, text) {
    const [chooser] = await Promise.all([this.page.waitForEvent("filechooser"), this.click(button)]);
    await chooser.setFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
  }
}

export const test = base.extend({
  // Every test also fails on a script error, a breach of the security policy or a request to another host.
  bridge: async ({ context }, use) => {
    const bridge = new Bridge();
    const faults = [];
    context.on("weberror", (error) => faults.push(error.error().stack));
    context.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    context.on("request", (request) => request.url().includes(bridge.url) || faults.push(request.url()));
    await use(bridge);
    await bridge.remove();
    expect(faults).toEqual([]);
  },

  ui: ({ page, bridge }, use) => use(new Console(page, bridge)),

  /** Makes a Modbus TCP client of the bridge, once that runs. */
  connect: async ({ bridge }, use) => {
    const clients = [];
    await use(() => clients[clients.push(new Client(bridge.modbusPort)) - 1]);
    for (const client of clients) client.socket.destroy();
  },

  device: async ({ bridge: _startedFirst }, use) => {
    const device = await startDevice();
    await use(device);
    await device.close();
  },
});
