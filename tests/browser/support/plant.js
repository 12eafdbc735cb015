// A simulated plant in a process of its own, whose PLCs a test switches off and on.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { SIMULATOR } from "./bridge.js";

export async function startPlant(folder, nodes) {
  const [file, socket] = [join(folder, "own-plant.json"), join(folder, "plant.sock")];
  const network = { name: "main", socket, nodes: nodes.map((address) => ({ address, type: "plc" })) };
  writeFileSync(file, JSON.stringify({ version: 1, timing: "instant", networks: [network] }));
  const child = spawn(SIMULATOR, ["run", file], { stdio: ["ignore", "pipe", "ignore"] });
  await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  return {
    link: { type: "socket", path: socket },
    fault: (type, node) => promisify(execFile)(SIMULATOR, ["fault", "--socket", socket, type, "--node", `${node}`]),
    async close() {
      if (child.kill("SIGTERM")) await once(child, "exit");
    },
  };
}
