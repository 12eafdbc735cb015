import type { JSX } from "preact";
import { childOf, type Setting } from "../../forms/setting";
import { AdminOnly } from "../../ui/admin-only";
import { Badge, Page } from "../../ui/surfaces";
import { type Tab, Tabs } from "../../ui/tabs";
import { HostCard } from "./host-card";
import { InterfacesCard } from "./interfaces-card";
import { ListCard, SectionCard, useRootSetting } from "./section";

/** These are on the Routes page, or not to be changed. */
const ELSEWHERE = ["version", "routes", "lookup"];

function tabFor(id: string, setting: Setting): Tab {
  const { label, errors, schema } = setting;
  return {
    id,
    label: (
      <>
        {label} {errors.length > 0 && <Badge tone="bad">{errors.length}</Badge>}
      </>
    ),
    content: (
      <>
        {schema.items ? <ListCard setting={setting} /> : <SectionCard setting={setting} />}
        {id === "system" && <HostCard />}
        {id === "system" && <InterfacesCard />}
      </>
    ),
  };
}

export function SettingsPage(): JSX.Element {
  const root = useRootSetting();
  const tabs = Object.entries(root.schema.properties ?? {})
    .filter(([key]) => !ELSEWHERE.includes(key))
    .map(([key, schema]) => tabFor(key, childOf(root, key, schema)));
  return (
    <Page
      title="Settings"
      subtitle="Changes are checked as you type, and apply when you save. An empty field means its default."
    >
      <AdminOnly to="change settings" />
      <Tabs tabs={tabs} />
    </Page>
  );
}
