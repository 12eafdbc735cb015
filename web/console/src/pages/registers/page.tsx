import type { JSX } from "preact";
import { edit, useDraft } from "../../draft/draft";
import { BIT, FORMATS } from "../../modbus/formats";
import { DATA_TABLES, type DataTable } from "../../modbus/requests";
import { AdminOnly } from "../../ui/admin-only";
import { optionsOf, SelectField } from "../../ui/fields";
import { Card, Page } from "../../ui/surfaces";
import { useChoice } from "./choices";
import { ConnectionTest } from "./connection-test";
import { withLenience } from "./lenience";
import { ReadCard } from "./read-card";
import { type Address, addressOf, TargetFields } from "./target";
import { WriteCard } from "./write-card";

export function RegistersPage(): JSX.Element {
  const [target, setTarget] = useChoice("target");
  const [tableName, setTableName] = useChoice("tableName");
  const [formatName, setFormatName] = useChoice("formatName");
  const from = useDraft();
  const makeLenient = ({ host, port }: Address): void => edit(from, [], withLenience(from.value, host ?? "", port));
  const table: DataTable = DATA_TABLES[tableName];
  const selection = { target, table, format: table.bits ? BIT : FORMATS[formatName] };
  return (
    <Page title="Read and write" subtitle="Talk to one device from the bridge itself, whatever the routes say.">
      <AdminOnly to="send requests">
        <Card title="Device">
          <div class="inline-form">
            <TargetFields target={target} onChange={setTarget} />
            <SelectField label="Table" value={tableName} options={optionsOf(DATA_TABLES)} onChange={setTableName} />
            {!table.bits && (
              <SelectField label="Format" value={formatName} options={optionsOf(FORMATS)} onChange={setFormatName} />
            )}
          </div>
          {target.carrier === "ethernet" && (
            <ConnectionTest address={() => addressOf(target)} onLenient={makeLenient} />
          )}
        </Card>
        <ReadCard selection={selection} />
        {table.write && <WriteCard selection={selection} />}
      </AdminOnly>
    </Page>
  );
}
