import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { useSought } from "../../forms/attention";
import { plural } from "../../lib/format";
import { pointerTo } from "../../lib/json";
import { useLocation } from "../../lib/location";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { Card } from "../../ui/surfaces";
import { CsvButtons } from "./csv";
import { addRecord, editRecord, SelectionActions } from "./record-actions";
import { RecordList } from "./record-list";
import type { RecordTable } from "./tables";
import { Tester } from "./tester";
import { useRecords } from "./use-records";

export function TableTab({ table }: { table: RecordTable }): JSX.Element {
  const records = useRecords(table);
  const [search, setSearch] = useState("");
  const { query } = useLocation();
  const show = (record: number): void => {
    setSearch("");
    records.show(record - 1);
  };
  useEffect(() => {
    if (query.has("record")) show(Number(query.get("record")));
  }, [query]);
  useSought(pointerTo(table.place), (pointer) => {
    const [, index, field] = /^\/(\d+)(\/.*)?/.exec(pointer.slice(pointerTo(table.place).length)) ?? [];
    if (!records.items[Number(index)]) return;
    show(Number(index) + 1);
    if (field) editRecord(records, Number(index), field);
  });
  // Records that a search hides must not be moved or removed unseen.
  const changeSearch = (text: string): void => {
    setSearch(text);
    records.select(new Set());
  };

  const actions = (
    <>
      <CsvButtons records={records} />
      <AdminOnly>
        <Button kind="primary" icon="add" onClick={() => addRecord(records)}>
          Add record
        </Button>
      </AdminOnly>
    </>
  );
  return (
    <>
      <Card title={plural(records.items.length, "record")} subtitle={table.explanation} actions={actions} flush>
        <div class="toolbar row">
          <input
            type="search"
            aria-label="Search the records"
            placeholder="Search"
            value={search}
            onInput={(event) => changeSearch(event.currentTarget.value)}
          />
          <AdminOnly>
            <SelectionActions records={records} />
          </AdminOnly>
        </div>
        <RecordList records={records} search={search} />
      </Card>
      {table.id !== "lookup" && <Tester table={table} onShow={show} />}
    </>
  );
}
