// A real daemon with a simulated plant, in a folder of its own, on loopback.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "@playwright/test";
import { freePort } from "./ports.js";

export const PASSWORD = "only for these tests";

const BIN_DIR = process.env.MBP_BIN_DIR ?? fileURLToPath(new URL("../../../build/bin", import.meta.url));
export const SIMULATOR = join(BIN_DIR, "mbpsim");
export const PROGRAM = join(BIN_DIR, "mbpbridge");

const PLANT = {
  version: 1,
  timing: "instant",
  networks: [
    {
      name: "main",
      nodes: [
        { address: 12, type: "plc", holding_registers: { 0: [11, 22, 33] }, coils: { 0: [1, 0, 1] } },
        { address: 13, type: "plc", holding_registers: { 0: [0xbeef, 0xcafe] }, global_data_words: 2 },
      ],
    },
  ],
};

export class Bridge {
  folder = mkdtempSync(join(tmpdir(), "mbpbridge-browser-"));
  file = join(this.folder, "config.json");
  log = "";
  #stateOption = ["--state-dir", join(this.folder, "state")];
  #process;

  /** `adjust` may change the configuration and the plant before the start. */
  async start(adjust = () => {}) {
    this.modbusPort = await freePort();
    this.webPort = await freePort();
    this.url = `http://127.0.0.1:${this.webPort}/`;
    const plant = structuredClone(PLANT);
    const config = {
      version: 1,
      system: { name: "Test bridge", logging: "all", diagnostic_interval_ms: 200 },
      ethernet: { listen: [`127.0.0.1:${this.modbusPort}`] },
      mbplus: { node: 1, link: { type: "simulated", plant: "plant.json" } },
      web: { listen: `127.0.0.1:${this.webPort}` },
      routes: { ethernet_to_mbplus: [{ name: "Local network", units: "2-64", to: "DI.0.0.0.0" }] },
    };
    adjust(config, plant);
    writeFileSync(join(this.folder, "plant.json"), JSON.stringify(plant));
    writeFileSync(this.file, `// Written by hand.\n${JSON.stringify(config, null, 2)}\n`);
    execFileSync(PROGRAM, ["passwd", ...this.#stateOption, "admin"], { input: `${PASSWORD}\n`, stdio: "pipe" });
    await this.run();
  }

  async run() {
    const child = spawn(PROGRAM, ["run", "--config", this.file, ...this.#stateOption]);
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => this.#note(text));
    this.#process = child;
    const answers = () => fetch(`${this.url}healthz`).then(Boolean, () => child.exitCode !== null);
    await expect.poll(answers, { intervals: [50] }).toBe(true);
    expect(child.exitCode, this.log).toBeNull();
  }

  #note(text) {
    this.log += text;
  }

  async stop() {
    const child = this.#process;
    if (!child) return;
    this.#process = undefined;
    if (child.kill("SIGTERM")) await once(child, "exit");
    expect(child.exitCode, this.log).toBe(0);
  }

  /** As a power cut would. */
  async kill() {
    const child = this.#process;
    this.#process = undefined;
    if (child.kill("SIGKILL")) await once(child, "exit");
  }

  async remove() {
    await this.stop().finally(() => rmSync(this.folder, { recursive: true }));
  }

  /** What a REST route answers the admin, without a browser. */
  async ask(path) {
    const login = await fetch(`${this.url}api/v1/login`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ user: "admin", password: PASSWORD }),
    });
    const [Cookie] = login.headers.get("set-cookie").split(";");
    return (await fetch(`${this.url}api/v1/${path}`, { headers: { Cookie } })).json();
  }

  fileText() {
    return readFileSync(this.file, "utf8");
  }

  /** The configuration on disk, in normal form. */
  saved() {
    return JSON.parse(execFileSync(PROGRAM, ["check", this.file, "--print"], { stdio: "pipe", maxBuffer: 2 ** 24 }));
  }
}
