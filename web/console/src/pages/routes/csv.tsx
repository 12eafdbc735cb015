import type { JSX } from "preact";
import { isRefusal, isTransient, post, request } from "../../api/client";
import type { Records as Imported, Problem } from "../../api/openapi";
import { useIsAdmin } from "../../api/session";
import { useAnswer } from "../../api/use-poll";
import { findingsOf } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { diffOf } from "../../draft/text";
import { chooseFile, download } from "../../lib/files";
import { hex, plural } from "../../lib/format";
import { isWithin, type JsonObject, pointerTo, withValue } from "../../lib/json";
import { Button } from "../../ui/button";
import { Dialog, openDialog } from "../../ui/dialog";
import { Diff } from "../../ui/diff";
import { Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import type { Records } from "./use-records";

/** Either `error`, or `draftErrors`, or all the rest. */
interface Reading {
  items?: JsonObject[];
  diff?: string;
  warnings?: Problem[];
  error?: string;
  draftErrors?: Problem[];
}

/** The records are checked against the draft, whose ports and listeners they may use. */
async function readCsv({ table, draft, items: before }: Records, file: File): Promise<Reading> {
  try {
    const csv = Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => hex(byte, 2)).join("");
    const config = withValue(draft.value, table.place, []);
    const reply = await post<Imported>(`config/csv/${table.id}?draft=true`, { config, csv });
    const items = reply.records as JsonObject[];
    return { items, diff: diffOf(before, items), warnings: reply.warnings };
  } catch (error) {
    if (isTransient(error)) throw error;
    const elsewhere = isRefusal(error, 422)
      ? findingsOf(error).errors.filter(({ at }) => at && !isWithin(at, pointerTo(table.place)))
      : [];
    if (elsewhere.length > 0) return { draftErrors: elsewhere };
    // In a spreadsheet, a line is a row.
    return { error: messageOf(error).replace(/^Line /gm, "Row ") };
  }
}

function DraftErrors({ errors, onFollow }: { errors: Problem[]; onFollow: () => void }): JSX.Element {
  return (
    <>
      <p>The configuration would have these errors, with your unsaved changes. Mend them first.</p>
      <ProblemList tone="bad" problems={errors} onFollow={onFollow} />
    </>
  );
}

function ImportDialog({ records, file, onClose }: { records: Records; file: File; onClose: () => void }): JSX.Element {
  const { items, diff, warnings = [], error, draftErrors } = useAnswer(() => readCsv(records, file), [file], 0) ?? {};
  const run = (): void => items && records.apply({ items, selected: new Set() });
  return (
    <Dialog
      title={`Import ${file.name}`}
      wide
      action={{ label: "Replace the table", run, disabled: !items }}
      onClose={onClose}
    >
      {items && (
        <p>
          The file holds {plural(items.length, "record")}. They replace the table in your draft, and apply when you
          save.
        </p>
      )}
      <ProblemList tone="warn" problems={warnings} />
      {draftErrors && <DraftErrors errors={draftErrors} onFollow={onClose} />}
      {error && <Notice tone="bad">{error}</Notice>}
      {!draftErrors && !error && <Diff text={diff} />}
    </Dialog>
  );
}

/** The table out to a spreadsheet, unsaved changes included, and back. */
export function CsvButtons({ records }: { records: Records }): JSX.Element {
  const isAdmin = useIsAdmin();
  const path = `config/csv/${records.table.id}`;
  const exportCsv = async (): Promise<void> => {
    try {
      const reply = await (isAdmin
        ? request("POST", `${path}/export`, { body: records.draft.value })
        : request("GET", path));
      download(`${records.table.id}.csv`, await reply.blob());
    } catch (error) {
      if (!isRefusal(error, 422)) throw error;
      openDialog((close) => (
        <Dialog title="Export CSV" wide onClose={close}>
          <DraftErrors errors={findingsOf(error).errors} onFollow={close} />
        </Dialog>
      ));
    }
  };
  const importCsv = (): void =>
    chooseFile(".csv,.txt", (file) =>
      openDialog((close) => <ImportDialog records={records} file={file} onClose={close} />),
    );
  return (
    <>
      <Button onClick={exportCsv}>Export CSV</Button>
      {isAdmin && <Button onClick={importCsv}>Import CSV</Button>}
    </>
  );
}
