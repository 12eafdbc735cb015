import { asText, type JsonObject } from "../lib/json";
import type { Schema } from "./schema";

type Rule = (siblings: JsonObject) => boolean;

const hasMaster: Rule = ({ attached }) => asText(attached).includes("master");
const hasScript: Rule = ({ attached }) => attached === "script";
const carriesModbus: Rule = (port) => !hasScript(port);
const hasSlaves: Rule = (port) => !hasMaster(port) && !hasScript(port);
const hasNetwork: Rule = ({ attached }) => (attached ?? "network") === "network";

/** The daemon refuses these keys where they would have no effect, which its schema does not say. */
const LINE_RULES: Record<string, Rule> = {
  gap_ms: ({ mode }) => mode !== "ascii",
  rs485: ({ device }) => !asText(device).startsWith("tcp://"),
  probe_interval_ms: ({ probe }) => probe !== undefined,
  map: ({ type, gateway }) => type !== "tcp" || gateway === "mapped",
};

const PORT_RULES: Record<string, Rule> = {
  ...LINE_RULES,
  script: hasScript,
  mode: carriesModbus,
  echo: carriesModbus,
  gap_ms: (port) => carriesModbus(port) && port.mode !== "ascii",
  late_reply_ms: carriesModbus,
  map: carriesModbus,
  priority: (port) => !hasSlaves(port),
  silent_on_timeout: hasMaster,
  program_timeout_ms: hasMaster,
  default_slave: hasSlaves,
  modem_booster: hasSlaves,
  replies: hasSlaves,
  broadcast: hasNetwork,
  turnaround_ms: hasNetwork,
};

export function applies(schema: Schema, siblings: JsonObject, key: string): boolean {
  const rules = schema.properties?.attached ? PORT_RULES : LINE_RULES;
  return rules[key]?.(siblings) ?? true;
}

/** `next` without the keys that no longer apply. Those wait in `setAside`, and come back when they apply again. */
export function withApplicable(schema: Schema, before: JsonObject, next: JsonObject, setAside: JsonObject): JsonObject {
  const returning = Object.entries(setAside).filter(([key]) => !applies(schema, before, key));
  const all = { ...next, ...Object.fromEntries(returning.filter(([key]) => !(key in next))) };
  const result: JsonObject = {};
  for (const key of Object.keys(setAside)) delete setAside[key];
  for (const [key, value] of Object.entries(all)) (applies(schema, all, key) ? result : setAside)[key] = value;
  return result;
}
