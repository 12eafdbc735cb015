import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig } from "@playwright/test";

function findChromium() {
  const folders = process.env.PATH.split(delimiter);
  // The shell is the same engine without the browser's own windows, which cost more than the console does.
  const names = ["chromium-headless-shell", "chromium", "chromium-browser"];
  const candidates = names.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!found) throw new Error("The browser tests need chromium on the PATH, or its path in CHROMIUM.");
  return found;
}

export default defineConfig({
  outputDir: "../../build/tests/browser/results",
  reporter: "list",
  workers: 1,
  // Generous, for loaded machines and sanitizers. No test waits for a limit to pass.
  timeout: 180_000,
  expect: { timeout: 30_000 },
  use: {
    actionTimeout: 30_000,
    viewport: { width: 1360, height: 860 },
    contextOptions: { reducedMotion: "reduce" },
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: findChromium(),
      args: [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-gpu",
        "--disable-quic",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE ::1",
      ],
    },
  },
});
