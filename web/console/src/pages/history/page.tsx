import type { JSX } from "preact";
import { useStatus } from "../../api/status";
import { capitalized, plural } from "../../lib/format";
import { href } from "../../lib/location";
import { Notice, Page } from "../../ui/surfaces";
import { Tabs } from "../../ui/tabs";
import { Outages } from "./outages";
import { Writes } from "./writes";

export function HistoryPage(): JSX.Element {
  const { journal } = useStatus();
  if (journal.state === "off") {
    return (
      <Page title="History">
        <Notice tone="neutral">
          The journal is off, so the bridge keeps no history. Turn it on in{" "}
          <a href={href("settings/journal")}>Settings</a>.
        </Notice>
      </Page>
    );
  }
  return (
    <Page
      title="History"
      subtitle={`What failed, and who wrote what. The bridge keeps up to ${plural(journal.keep_days, "day")}, across restarts.`}
    >
      {journal.problem && <Notice tone="warn">{capitalized(journal.problem)}</Notice>}
      <Tabs
        tabs={[
          { id: "outages", label: "Outages", content: <Outages /> },
          { id: "writes", label: "Writes", content: <Writes /> },
        ]}
      />
    </Page>
  );
}
