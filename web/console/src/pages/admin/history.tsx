import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Diff, Version, VersionText } from "../../api/openapi";
import { useIsAdmin } from "../../api/session";
import { useStatus } from "../../api/status";
import { useFetch } from "../../api/use-poll";
import { download } from "../../lib/files";
import { capitalized, count, dateAndTime } from "../../lib/format";
import { Button } from "../../ui/button";
import { openDialog } from "../../ui/dialog";
import { Checkbox } from "../../ui/fields";
import { Badge, Card, Notice } from "../../ui/surfaces";
import { actionsColumn, type Column, Table } from "../../ui/table";
import { ReplaceDialog, type Replacement, usePreview } from "./replace-dialog";

/** The daemon compares a version with the one in force. A restore goes the other way. */
const reversed = (diff: string): string =>
  diff
    .replace(/^--- .*\n\+\+\+ .*\n/, "")
    .replace(
      /^((?:-.*\n)*)((?:\+.*\n)*)/gm,
      (_all, removed: string, added: string) => added.replace(/^\+/gm, "-") + removed.replace(/^-/gm, "+"),
    );

function VersionDialog({ version, onClose }: { version: Version; onClose: () => void }): JSX.Element {
  const path = `config/history/${encodeURIComponent(version.id)}`;
  // A save from the console lays the whole file out anew, which would bury the one record that differs.
  const [asWritten, setAsWritten] = useState(false);
  const load = async (): Promise<Replacement> => {
    const [{ text }, { diff }] = await Promise.all([
      get<VersionText>(path),
      get<Diff>(`${path}/diff?normal=${!asWritten}`),
    ]);
    return { config: text, diff: reversed(diff), method: "POST", path: `${path}/restore`, body: {} };
  };
  const preview = usePreview(load, [asWritten]);
  const save = async (): Promise<void> => download(`config-${version.id}.json`, (await get<VersionText>(path)).text);
  return (
    <ReplaceDialog
      title={`Version ${version.id}, of ${dateAndTime(version.time)}`}
      label="Restore"
      preview={preview}
      moreActions={<Button onClick={save}>Download</Button>}
      onClose={onClose}
    >
      <Checkbox label="Also compare comments and layout" checked={asWritten} onChange={setAsWritten} />
      {preview.error && <Notice tone="bad">{preview.error}</Notice>}
    </ReplaceDialog>
  );
}

function OpenButton({ version }: { version: Version }): JSX.Element {
  const label = useIsAdmin() ? "Compare and restore" : "Compare";
  return (
    <Button
      compact
      label={`${label} version ${version.id}`}
      onClick={() => openDialog((close) => <VersionDialog version={version} onClose={close} />)}
    >
      {label}
    </Button>
  );
}

const COLUMNS: Column<Version>[] = [
  { title: "Version", cell: (row) => row.id },
  { title: "Saved", cell: (row) => dateAndTime(row.time) },
  { title: "By", style: "prose", cell: (row) => capitalized(row.author) },
  { title: "Size", style: "end", cell: (row) => `${count(row.size)} bytes` },
  actionsColumn((row) => (row.current ? <Badge tone="good">In force</Badge> : <OpenButton version={row} />)),
];

export function History(): JSX.Element {
  const { config_etag } = useStatus();
  return (
    <Card title="Earlier versions" subtitle="As they were written, comments included." flush>
      <Table
        columns={COLUMNS}
        rows={useFetch<Version[]>("config/history", config_etag)}
        rowKey={(row) => row.id}
        empty="No version has been kept yet."
      />
    </Card>
  );
}
