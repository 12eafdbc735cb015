import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { asText, type Json, same } from "../lib/json";
import { type Labelled, type Options, SelectField, TextField } from "../ui/fields";
import { attendTo } from "./attention";
import { type Schema, typeOf } from "./schema";
import { messagesOf, type Setting } from "./setting";

const labelled = ({ label, schema, pointer, errors, warnings = [] }: Setting): Labelled => ({
  label,
  hint: schema.description,
  name: pointer,
  error: messagesOf(errors),
  warning: messagesOf(warnings),
});

const show = (value: Json | undefined): string => (Array.isArray(value) ? value.map(asText).join(", ") : asText(value));

/** Text that is not a number stays text, for the daemon's check to name. */
function parse(schema: Schema, typed: string): Json | undefined {
  const text = typed.trim();
  if (text === "") return undefined;
  if (typeOf(schema) === "array") return text.split(",").flatMap((item) => parse(schema.items ?? {}, item) ?? []);
  return typeOf(schema) === "integer" && /^\d{1,15}$/.test(text) ? Number(text) : text;
}

function placeholderOf(schema: Schema, value: Json | undefined): string {
  if (same(value, [])) return "None";
  if (schema.default !== undefined) return show(schema.default);
  const example = schema.examples?.[0] ?? schema.items?.examples?.[0];
  if (example !== undefined) return `e.g. ${show(example)}${schema.items ? ", …" : ""}`;
  if (schema.items) return "With commas between";
  return schema.maximum === undefined ? "" : `${schema.minimum ?? 0} to ${schema.maximum}`;
}

/** A number, a text, or a list of them with commas between. Left empty, the key is taken out. */
export function TypedField({ setting }: { setting: Setting }): JSX.Element {
  const { schema, value, onChange } = setting;
  const [typed, setTyped] = useState("");
  return (
    <TextField
      {...labelled(setting)}
      mono={schema.examples !== undefined}
      placeholder={placeholderOf(schema, value)}
      value={same(parse(schema, typed), value) ? typed : show(value)}
      onInput={(text) => {
        setTyped(text);
        if (text.trim() === "") attendTo(setting.pointer);
        onChange(parse(schema, text));
      }}
    />
  );
}

function describeChoice(choice: Json): string {
  if (typeof choice === "boolean") return choice ? "Yes" : "No";
  return asText(choice).replaceAll("_", " ");
}

/** One of a few values. Choices travel through the form as JSON, so that they keep their types. */
export function ChoiceField({ setting, choices }: { setting: Setting; choices: Json[] }): JSX.Element {
  const value = setting.value ?? setting.schema.default;
  const offered = value === undefined || choices.includes(value) ? choices : [...choices, value];
  const unset: Options<string> = setting.schema.default === undefined ? [["", "Not set"]] : [];
  return (
    <SelectField
      {...labelled(setting)}
      value={JSON.stringify(value) ?? ""}
      options={[...unset, ...offered.map((choice) => [JSON.stringify(choice), describeChoice(choice)] as const)]}
      onChange={(text) => setting.onChange(text ? JSON.parse(text) : undefined)}
    />
  );
}
