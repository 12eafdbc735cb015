import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { asText, isObject, type Json, same } from "../lib/json";
import { Button } from "../ui/button";
import { TextField } from "../ui/fields";
import { Group } from "./group";
import { childOf, messagesOf, type Setting } from "./setting";

type Row = readonly [address: string, path: string];

const rowsOf = (value: Json | undefined): Row[] =>
  Object.entries(isObject(value) ? value : {}).map(([address, path]) => [address, asText(path)]);

/** The first row with an address counts, so that typing "47" past "4" never replaces the entry for 4 for good. */
const mapOf = (rows: Row[]): Json => Object.fromEntries(rows.filter(([address]) => address !== "").reverse());

/** An address map: slave address to path. */
export function MapField({ setting }: { setting: Setting }): JSX.Element {
  const [typed, setTyped] = useState<Row[]>([]);
  const rows = same(mapOf(typed), setting.value ?? {}) ? typed : rowsOf(setting.value);
  const change = (next: Row[]): void => {
    setTyped(next);
    setting.onChange(mapOf(next));
  };
  const replace = (index: number, ...next: Row[]): void =>
    change([...rows.slice(0, index), ...next, ...rows.slice(index + 1)]);

  return (
    <Group setting={setting}>
      {rows.map(([address, path], index) => (
        <div key={index} class="inline-form">
          <TextField
            label="Slave address"
            value={address}
            error={
              address !== "" && rows.findIndex(([other]) => other === address) < index ? "Already mapped above" : ""
            }
            onInput={(text) => replace(index, [text.trim(), path])}
          />
          <TextField
            label="Path"
            name={childOf(setting, address, {}).pointer}
            placeholder="e.g. 8.0.0.0.0"
            value={path}
            error={messagesOf(childOf(setting, address, {}).errors)}
            onInput={(text) => replace(index, [address, text])}
          />
          <Button label={`Remove address ${address}`} onClick={() => replace(index)}>
            Remove
          </Button>
        </div>
      ))}
      <div>
        <Button compact icon="add" onClick={() => change([...rows, ["", ""]])}>
          Add an address
        </Button>
      </div>
    </Group>
  );
}
