import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Problem } from "../../api/openapi";
import { useAnswer } from "../../api/use-poll";
import { useSchema } from "../../draft/draft";
import { check } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { schemaAt } from "../../forms/schema";
import type { Setting } from "../../forms/setting";
import { Members } from "../../forms/setting-field";
import { asText, isWithin, type JsonObject, pointerTo, withValue } from "../../lib/json";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { BackupFields, DestinationFields, keysOf, RegisterFields } from "./destination-fields";
import { type RecordTable, rulesOf } from "./tables";

const STAND_IN_KEYS = ["backup", "registers"];

/** Checks the record without its neighbours, which is as quick among 10,000 records as among ten. */
async function errorsIn(record: JsonObject, table: RecordTable, config: JsonObject): Promise<Problem[]> {
  const alone = withValue({ ...config, routes: {} }, table.place, [record]);
  const pointer = pointerTo([...table.place, 0]);
  const { errors } = await check(alone);
  return errors
    .filter(({ at }) => isWithin(at, pointer))
    .map(({ at, message }) => ({ at: at.slice(pointer.length), message }));
}

interface Props {
  title: string;
  table: RecordTable;
  config: JsonObject;
  initial: JsonObject;
  onDone: (record: JsonObject) => void;
  onClose: () => void;
}

export function RecordDialog({ title, table, config, initial, onDone, onClose }: Props): JSX.Element {
  const schema = schemaAt(useSchema(), [...table.place, 0]);
  const [record, setRecord] = useState(initial);
  const [hasStandIn, setHasStandIn] = useState(STAND_IN_KEYS.some((key) => key in initial));
  const [refused, setRefused] = useState(false);
  const found = useAnswer(() => errorsIn(record, table, config), [record]) ?? [];
  // What is merely still missing is no error until the user tries to finish.
  const errors = found.filter(({ at }) => refused || (at.split("/")[1] ?? "") in record);
  const setting: Setting = {
    label: title,
    schema,
    pointer: "",
    value: record,
    errors,
    onChange: (value) => setRecord(value as JsonObject),
  };

  const destinationKeys = keysOf(table.destinations ?? []);
  const otherKeys = Object.keys(schema.properties ?? {}).filter(
    (key) => ![...table.mainKeys, ...destinationKeys, ...STAND_IN_KEYS].includes(key),
  );
  const initialRules = rulesOf(Object.fromEntries(Object.entries(initial).filter(([key]) => otherKeys.includes(key))));
  const takeExample = (example: JsonObject): void => {
    const kept = Object.entries(record).filter(([key]) => ["name", ...otherKeys, ...STAND_IN_KEYS].includes(key));
    setRecord({ ...Object.fromEntries(kept), ...example });
    if (STAND_IN_KEYS.some((key) => key in example)) setHasStandIn(true);
  };
  const finish = async (): Promise<boolean> => {
    const valid = (await errorsIn(record, table, config)).length === 0;
    if (valid) onDone(record);
    else setRefused(true);
    return valid;
  };

  return (
    <Dialog title={title} wide action={{ label: "Done", run: finish }} onClose={onClose}>
      <Members setting={setting} keys={table.mainKeys} />
      {table.destinations && <DestinationFields setting={setting} kinds={table.destinations} />}
      <ProblemList tone="bad" problems={errors.filter(({ at }) => at === "")} />
      {otherKeys.length > 0 && (
        <details open={initialRules.length > 0 || undefined}>
          <summary>Rules and timing</summary>
          <Members setting={setting} keys={otherKeys} />
        </details>
      )}
      {table.destinations && (
        <details open={hasStandIn || undefined}>
          <summary>Backup and registers</summary>
          <div class="stack">
            <BackupFields setting={setting} kinds={table.destinations} />
            <RegisterFields setting={setting} />
          </div>
        </details>
      )}
      <Examples table={table} onTake={takeExample} />
    </Dialog>
  );
}

function Examples({ table, onTake }: { table: RecordTable; onTake: (record: JsonObject) => void }): JSX.Element {
  return (
    <details>
      <summary>Examples</summary>
      {table.examples.map(({ title, explanation, record }) => (
        <div key={title} class="example">
          <div>
            <strong>{title}.</strong> <span class="muted">{explanation}</span>
            <p class="mono">
              {Object.entries(record)
                .map(([key, value]) => `${key} ${asText(value)}`)
                .join(", ")}
            </p>
          </div>
          <Button compact label={`Use the example “${title}”`} onClick={() => onTake(record)}>
            Use
          </Button>
        </div>
      ))}
    </details>
  );
}
