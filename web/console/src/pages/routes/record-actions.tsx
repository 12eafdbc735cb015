import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { count, requireWhole } from "../../lib/format";
import type { JsonObject } from "../../lib/json";
import { Button } from "../../ui/button";
import { Dialog, openDialog } from "../../ui/dialog";
import { TextField } from "../../ui/fields";
import { copied, inserted, movedTo, removed, shifted } from "./list-edits";
import { RecordDialog } from "./record-dialog";
import type { Records } from "./use-records";

function openEditor(
  { table, draft }: Records,
  title: string,
  initial: JsonObject,
  onDone: (record: JsonObject) => void,
  field?: string,
): void {
  openDialog((close) => (
    <RecordDialog
      title={title}
      table={table}
      config={draft.value}
      initial={initial}
      field={field}
      onDone={onDone}
      onClose={close}
    />
  ));
}

export function editRecord(records: Records, index: number, field?: string): void {
  const { items, table } = records;
  openEditor(
    records,
    `${table.title}: record ${index + 1}`,
    items[index] ?? {},
    (record) =>
      records.apply({
        items: items.map((item, other) => (other === index ? record : item)),
        selected: new Set([index]),
      }),
    field,
  );
}

export function addRecord(records: Records): void {
  const { items, table } = records;
  openEditor(records, `${table.title}: new record`, {}, (record) =>
    records.apply(inserted(items, items.length, [record])),
  );
}

function MoveDialog({ records, onClose }: { records: Records; onClose: () => void }): JSX.Element {
  const [position, setPosition] = useState("1");
  const last = records.items.length;
  const run = (): void => records.apply(movedTo(records, requireWhole("The position", position, 1, last) - 1));
  return (
    <Dialog title="Move the selected records" action={{ label: "Move", run }} onClose={onClose}>
      <TextField label="To position" hint={`1 to ${count(last)}`} value={position} onInput={setPosition} />
    </Dialog>
  );
}

/** What can be done with the selected records. */
export function SelectionActions({ records }: { records: Records }): JSX.Element {
  const actions: [string, () => void][] = [
    ["Move up", () => records.apply(shifted(records, -1))],
    ["Move down", () => records.apply(shifted(records, 1))],
    ["Move to…", () => openDialog((close) => <MoveDialog records={records} onClose={close} />)],
    ["Copy", () => records.apply(copied(records))],
    ["Remove", () => records.apply(removed(records))],
  ];
  return (
    <div class="row push">
      {records.selected.size > 0 && <span class="hint">{count(records.selected.size)} selected</span>}
      {actions.map(([label, run]) => (
        <Button key={label} compact disabled={records.selected.size === 0} onClick={run}>
          {label}
        </Button>
      ))}
    </div>
  );
}
