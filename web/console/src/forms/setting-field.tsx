import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { isObject, type Json, type JsonObject } from "../lib/json";
import { Button } from "../ui/button";
import { Checkbox, SelectField } from "../ui/fields";
import { alternativesOf } from "./alternatives";
import { applies, withApplicable } from "./applicability";
import { Group } from "./group";
import { MapField } from "./map-field";
import { ChoiceField, TypedField } from "./scalar-fields";
import { blankOf, type Schema, typeOf } from "./schema";
import { childOf, entriesOf, type Setting } from "./setting";

/** Whether it takes a box of its own, rather than one field. */
function isCompound(schema: Schema): boolean {
  return schema.items ? isCompound(schema.items) : typeOf(schema) === "object" || schema.oneOf !== undefined;
}

/** The form for any setting, drawn from its schema, so that a new key needs no change here. */
function SettingField({ setting }: { setting: Setting }): JSX.Element {
  const { schema, value } = setting;
  if (!isCompound(schema)) {
    const choices = typeOf(schema) === "boolean" ? [true, false] : schema.enum;
    return choices ? <ChoiceField setting={setting} choices={choices} /> : <TypedField setting={setting} />;
  }
  if (schema.items) return <ListField setting={setting} />;
  if (!schema.oneOf && !schema.properties) return <MapField setting={setting} />;
  return (
    <Group setting={setting} actions={<PresenceSwitch setting={setting} />}>
      {schema.oneOf ? <Shapes setting={setting} /> : (value ?? schema.default) && <Members setting={setting} />}
    </Group>
  );
}

/** A section without a default is off while it is absent. Turned off and on again, it has its values back. */
export function PresenceSwitch({ setting }: { setting: Setting }): JSX.Element | null {
  const { schema, value, saved, onChange } = setting;
  const latest = useRef(value);
  latest.current = value ?? latest.current;
  if (!schema.properties || schema.default !== undefined) return null;
  return (
    <Checkbox
      label="In use"
      checked={value !== undefined}
      onChange={(on) => onChange(on ? (latest.current ?? saved ?? {}) : undefined)}
    />
  );
}

/** The fields of an object: the plain ones, then the boxes. `keys` limits them. */
export function Members({ setting, keys }: { setting: Setting; keys?: readonly string[] }): JSX.Element {
  const { schema, value, onChange } = setting;
  const siblings = isObject(value) ? value : {};
  const setAside = useRef<JsonObject>({}).current;
  const parent: Setting = {
    ...setting,
    onChange: (next) => onChange(withApplicable(schema, siblings, next as JsonObject, setAside)),
  };
  const members = (keys ?? Object.keys(schema.properties ?? {}))
    .filter((key) => applies(schema, siblings, key))
    .map((key) => childOf(parent, key, schema.properties?.[key] ?? {}))
    .filter((member) => member.schema.const === undefined)
    .sort((a, b) => Number(isCompound(a.schema)) - Number(isCompound(b.schema)));
  return (
    <div class="fields">
      {members.map((member) => (
        <SettingField key={member.pointer} setting={member} />
      ))}
    </div>
  );
}

/** A choice between shapes, and the fields of the chosen one. A shape that is chosen again has its values back. */
function Shapes({ setting }: { setting: Setting }): JSX.Element {
  const alternatives = alternativesOf(setting.schema);
  const chosen = alternatives.find((alternative) => alternative.matches(setting.value ?? setting.schema.default));
  const names = [...(chosen ? [] : ["Default"]), ...alternatives.map(({ name }) => name)];
  const left = useRef(new Map<string, Json | undefined>()).current;
  const choose = (name: string): void => {
    if (chosen) left.set(chosen.name, setting.value);
    const next = alternatives.find((other) => other.name === name);
    const fresh = next?.from(setting.value);
    const earlier = left.get(name) ?? (next?.matches(setting.saved) ? setting.saved : undefined);
    setting.onChange(isObject(fresh) && isObject(earlier) ? { ...earlier, ...fresh } : fresh);
  };
  const schema = chosen?.schema ?? {};
  return (
    <>
      <div class="fields">
        <SelectField
          label="Kind"
          value={chosen?.name ?? "Default"}
          options={names.map((name) => [name, name])}
          onChange={choose}
        />
        {typeOf(schema) === "string" && (
          <TypedField
            setting={{
              ...setting,
              label: schema.title ?? "",
              schema,
              errors: [],
              warnings: [],
              onChange: (text) => setting.onChange(text ?? ""),
            }}
          />
        )}
      </div>
      {Object.keys(schema.properties ?? {}).some((key) => key !== "type") && (
        <Members key={chosen?.name} setting={{ ...setting, schema }} />
      )}
    </>
  );
}

/** One entry of the list `setting`, in a box. */
export function Entry({ list, index }: { list: Setting; index: number }): JSX.Element {
  const entry = { ...childOf(list, index, list.schema.items ?? {}), label: `${list.label}: entry ${index + 1}` };
  const remove = (): void => list.onChange(entriesOf(list).filter((_, other) => other !== index));
  return (
    <Group
      setting={entry}
      actions={
        <Button compact label={`Remove ${entry.label}`} onClick={remove}>
          Remove
        </Button>
      }
    >
      {entry.schema.oneOf ? <Shapes setting={entry} /> : <Members setting={entry} />}
    </Group>
  );
}

export const addEntry = (list: Setting): void => list.onChange([...entriesOf(list), blankOf(list.schema.items ?? {})]);

function ListField({ setting }: { setting: Setting }): JSX.Element {
  const add = (
    <Button compact icon="add" label={`Add to ${setting.label}`} onClick={() => addEntry(setting)}>
      Add
    </Button>
  );
  return (
    <Group setting={setting} actions={add}>
      {/* What an entry's form remembers must not pass to the entry that takes its index. */}
      {entriesOf(setting).map((_, index, all) => (
        <Entry key={`${index} of ${all.length}`} list={setting} index={index} />
      ))}
    </Group>
  );
}
