import { Store, useStore } from "../../lib/store";
import type { FORMATS } from "../../modbus/formats";
import type { DATA_TABLES } from "../../modbus/requests";
import { FIRST_TARGET, type Target } from "./target";

/** What is still there when the user comes back to the page. Never what to write. */
interface Choices {
  target: Target;
  tableName: keyof typeof DATA_TABLES;
  formatName: keyof typeof FORMATS;
  start: string;
  count: string;
}

const choices = new Store<Choices>({
  target: FIRST_TARGET,
  tableName: "holding",
  formatName: "decimal",
  start: "0",
  count: "10",
});

export function useChoice<Key extends keyof Choices>(key: Key): [Choices[Key], (value: Choices[Key]) => void] {
  return [useStore(choices)[key], (value) => choices.set({ ...choices.value, [key]: value })];
}
