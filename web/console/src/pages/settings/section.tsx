import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { useIsAdmin } from "../../api/session";
import { edit, useDraft, useSchema } from "../../draft/draft";
import { useFindings } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { revealField, useSought } from "../../forms/attention";
import { entriesOf, type Setting } from "../../forms/setting";
import { addEntry, Entry, Members, PresenceSwitch } from "../../forms/setting-field";
import { asText, isObject, isWithin, type Json } from "../../lib/json";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { Badge, Card } from "../../ui/surfaces";
import { actionsColumn, type Column, Table } from "../../ui/table";

/** The whole draft, as the setting that all others are part of. */
export function useRootSetting(): Setting {
  const state = useDraft();
  return {
    label: "Configuration",
    schema: useSchema(),
    pointer: "",
    value: state.value,
    saved: state.base,
    errors: useFindings().errors,
    onChange: (value) => edit(state, [], value),
  };
}

/** The findings that no field shows, above fields that only the admin can change. */
function Editable({ setting, children }: { setting: Setting; children: ComponentChildren }): JSX.Element {
  const warnings = useFindings().warnings.filter((warning) => isWithin(warning.at, setting.pointer));
  return (
    <fieldset class="stack" disabled={!useIsAdmin()}>
      <ProblemList tone="bad" problems={setting.errors.filter((error) => error.at === setting.pointer)} />
      <ProblemList tone="warn" problems={warnings} />
      {children}
    </fieldset>
  );
}

export function SectionCard({ setting }: { setting: Setting }): JSX.Element {
  const { label, schema, value } = setting;
  useSought(setting.pointer, (pointer) => revealField(document.body, pointer));
  const actions = (
    <AdminOnly>
      <PresenceSwitch setting={setting} />
    </AdminOnly>
  );
  return (
    <Card title={label} subtitle={schema.description} actions={actions}>
      <Editable setting={setting}>{(value ?? schema.default) && <Members setting={setting} />}</Editable>
    </Card>
  );
}

const summaryOf = (entry: Json | undefined): string =>
  Object.entries(isObject(entry) ? entry : {})
    .map(([key, value]) => `${key.replaceAll("_", " ")} ${asText(value)}`)
    .join(" · ");

/** A list that may be long: a line for each entry, and the form of the chosen one. */
export function ListCard({ setting }: { setting: Setting }): JSX.Element {
  const entries = entriesOf(setting);
  const [wanted, setWanted] = useState<{ index: number; field?: string }>({ index: 0 });
  useSought(setting.pointer, (field) => {
    const index = Number.parseInt(field.slice(setting.pointer.length + 1), 10);
    if (index >= 0) setWanted({ index, field });
  });
  useEffect(() => {
    if (wanted.field) revealField(document.body, wanted.field);
  }, [wanted]);
  const open = Math.min(wanted.index, entries.length - 1);
  const hasErrors = (index: number): boolean =>
    setting.errors.some(({ at }) => isWithin(at, `${setting.pointer}/${index}`));
  const columns: Column<number>[] = [
    { title: "No.", style: "muted", width: "4.25rem", cell: (index) => index + 1 },
    { title: "Settings", cell: (index) => summaryOf(entries[index]) },
    {
      ...actionsColumn((index) => (
        <>
          {hasErrors(index) && <Badge tone="bad">Errors</Badge>}{" "}
          <Button compact label={`Open entry ${index + 1}`} onClick={() => setWanted({ index })}>
            Open
          </Button>
        </>
      )),
      width: "9.5rem",
    },
  ];
  const add = (): void => {
    addEntry(setting);
    setWanted({ index: entries.length });
  };
  const actions = (
    <AdminOnly>
      <Button icon="add" onClick={add}>
        Add an entry
      </Button>
    </AdminOnly>
  );
  return (
    <>
      <Card title={setting.label} subtitle={setting.schema.description} actions={actions} flush>
        <Table
          windowed
          columns={columns}
          rows={[...entries.keys()]}
          reveal={wanted}
          tone={(index) => (index === open ? "info" : undefined)}
          onRowClick={(index) => setWanted({ index })}
          empty="There are none."
        />
      </Card>
      <Editable setting={setting}>
        {open >= 0 && <Entry key={`${open} of ${entries.length}`} list={setting} index={open} />}
      </Editable>
    </>
  );
}
