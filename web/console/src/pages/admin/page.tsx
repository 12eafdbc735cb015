import type { JSX } from "preact";
import { AdminOnly } from "../../ui/admin-only";
import { Page } from "../../ui/surfaces";
import { type Tab, Tabs } from "../../ui/tabs";
import { Audit } from "./audit";
import { FileCard } from "./file-card";
import { History } from "./history";
import { Maintenance } from "./maintenance";
import { Passwords } from "./passwords";
import { SupportCard } from "./support-card";
import { Tokens } from "./tokens";

const TABS: Tab[] = [
  {
    id: "configuration",
    label: "Configuration",
    content: (
      <>
        <div class="columns">
          <FileCard />
          <AdminOnly>
            <Maintenance />
          </AdminOnly>
        </div>
        <AdminOnly>
          <SupportCard />
        </AdminOnly>
        <History />
      </>
    ),
  },
  {
    id: "access",
    label: "Passwords and tokens",
    content: (
      <AdminOnly to="manage passwords and tokens">
        <Passwords />
        <Tokens />
      </AdminOnly>
    ),
  },
  {
    id: "audit",
    label: "Audit log",
    content: (
      <AdminOnly to="see the audit log">
        <Audit />
      </AdminOnly>
    ),
  },
];

export function AdminPage(): JSX.Element {
  return (
    <Page title="Administration" subtitle="The configuration's versions, access, and maintenance.">
      <Tabs tabs={TABS} />
      <p class="hint">
        <a href="api/v1/openapi.json">REST API</a> · <a href="metrics">Metrics</a> ·{" "}
        <a href="licenses.txt">Licenses of the console's libraries</a>
      </p>
    </Page>
  );
}
