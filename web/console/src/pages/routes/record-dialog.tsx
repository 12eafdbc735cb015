import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Problem } from "../../api/openapi";
import { useAnswer } from "../../api/use-poll";
import { useSchema } from "../../draft/draft";
import { check, type Findings } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { isBlankAt, revealField } from "../../forms/attention";
import { schemaAt } from "../../forms/schema";
import type { Setting } from "../../forms/setting";
import { Members } from "../../forms/setting-field";
import { plural } from "../../lib/format";
import { asText, isWithin, type JsonObject, pointerTo, withValue } from "../../lib/json";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { Badge } from "../../ui/surfaces";
import { BackupFields, DestinationFields, keysOf, RegisterFields } from "./destination-fields";
import { type RecordTable, rulesOf } from "./tables";

const STAND_IN_KEYS = ["backup", "registers"];

type Found = Pick<Findings, "errors" | "warnings">;

/** Checks the record without its neighbours, which is as quick among 10,000 records as among ten. */
async function checkAlone(record: JsonObject, table: RecordTable, config: JsonObject): Promise<Found> {
  // The other routing table stays, since a path may lead on into it.
  const alone = withValue(table.id === "lookup" ? { ...config, routes: {} } : config, table.place, [record]);
  const pointer = pointerTo([...table.place, 0]);
  const own = (problems: Problem[]): Problem[] =>
    problems
      .filter(({ at }) => isWithin(at, pointer))
      .map(({ at, message }) => ({ at: at.slice(pointer.length), message }));
  const { errors, warnings } = await check(alone);
  return { errors: own(errors), warnings: own(warnings) };
}

interface Props {
  title: string;
  table: RecordTable;
  config: JsonObject;
  initial: JsonObject;
  /** The field to start at, as a pointer into the record. */
  field?: string;
  onDone: (record: JsonObject) => void;
  onClose: () => void;
}

export function RecordDialog({ title, table, config, initial, field, onDone, onClose }: Props): JSX.Element {
  const schema = schemaAt(useSchema(), [...table.place, 0]);
  const [record, setRecord] = useState(initial);
  const [hasStandIn, setHasStandIn] = useState(STAND_IN_KEYS.some((key) => key in initial));
  const [refusal, setRefusal] = useState<{ record: JsonObject; found: Found }>();
  const checked = useAnswer(() => checkAlone(record, table, config), [record]);
  const found = checked ?? (refusal?.record === record ? refusal.found : undefined);
  // What is merely still missing is no error until the user tries to finish.
  const errors = found?.errors.filter(({ at }) => refusal || at === field || (at && !isBlankAt(record, at))) ?? [];
  const warnings = found?.warnings ?? [];
  const body = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const place = refusal ? refusal.found.errors.find(({ at }) => at)?.at : field;
    if (place) revealField(body.current, place);
  }, [refusal]);
  const setting: Setting = {
    label: title,
    schema,
    pointer: "",
    value: record,
    errors,
    warnings,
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
    const now = await checkAlone(record, table, config);
    const valid = now.errors.length === 0;
    if (valid) onDone(record);
    else setRefusal({ record, found: now });
    return valid;
  };

  return (
    <Dialog title={title} wide action={{ label: "Done", run: finish }} onClose={onClose}>
      <div ref={body} class="stack">
        <Members setting={setting} keys={table.mainKeys} />
        {table.destinations && <DestinationFields setting={setting} kinds={table.destinations} />}
        <ProblemList tone="bad" problems={errors.filter(({ at }) => at === "")} />
        <ProblemList tone="warn" problems={warnings.filter(({ at }) => at === "")} />
        {otherKeys.length > 0 && (
          <details open={initialRules.length > 0 || undefined}>
            <summary>
              Rules and timing <ProblemCount setting={setting} keys={otherKeys} />
            </summary>
            <Members setting={setting} keys={otherKeys} />
          </details>
        )}
        {table.destinations && (
          <details open={hasStandIn || undefined}>
            <summary>
              Backup and registers <ProblemCount setting={setting} keys={STAND_IN_KEYS} />
            </summary>
            <div class="stack">
              <BackupFields setting={setting} kinds={table.destinations} />
              <RegisterFields setting={setting} />
            </div>
          </details>
        )}
      </div>
      <Examples table={table} onTake={takeExample} />
    </Dialog>
  );
}

/** Shows from outside that a folded part has something to say. */
function ProblemCount({ setting, keys }: { setting: Setting; keys: string[] }): JSX.Element | null {
  const within = (problems: Problem[] = []): number =>
    problems.filter(({ at }) => keys.includes(at.split("/")[1] ?? "")).length;
  const [errors, warnings] = [within(setting.errors), within(setting.warnings)];
  if (errors > 0) return <Badge tone="bad">{plural(errors, "error")}</Badge>;
  return warnings > 0 ? <Badge tone="warn">{plural(warnings, "warning")}</Badge> : null;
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
