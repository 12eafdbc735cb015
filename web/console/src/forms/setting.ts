import type { Problem } from "../api/openapi";
import { capitalized } from "../lib/format";
import { isWithin, type Json, pointerTo, valueAt, withValue } from "../lib/json";
import { type Schema, titleOf } from "./schema";

/** One value of the configuration, with all that its form needs. */
export interface Setting {
  label: string;
  schema: Schema;
  pointer: string;
  value: Json | undefined;
  /** What is there in the saved configuration, where that is certain. */
  saved?: Json;
  errors: Problem[];
  /** Only where no list above the form shows them. */
  warnings?: Problem[];
  /** Undefined takes the key out. */
  onChange: (value: Json | undefined) => void;
}

/** The setting under `key` of an object, or at that index of a list. */
export function childOf(parent: Setting, key: string | number, schema: Schema): Setting {
  const pointer = parent.pointer + pointerTo([key]);
  // Once a list has grown or shrunk, an index may be another entry's.
  const isShifted = Array.isArray(parent.saved) && parent.saved.length !== entriesOf(parent).length;
  return {
    label: titleOf(schema, String(key)),
    schema,
    pointer,
    value: valueAt(parent.value, [key]),
    saved: isShifted ? undefined : valueAt(parent.saved, [key]),
    errors: parent.errors.filter((error) => isWithin(error.at, pointer)),
    warnings: parent.warnings?.filter((warning) => isWithin(warning.at, pointer)),
    onChange: (value) => parent.onChange(withValue(parent.value ?? {}, [key], value)),
  };
}

export const messagesOf = (errors: Problem[]): string => errors.map((error) => capitalized(error.message)).join(". ");

export const entriesOf = (list: Setting): Json[] => (Array.isArray(list.value) ? list.value : []);
