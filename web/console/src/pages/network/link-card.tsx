import type { JSX } from "preact";
import { useStatus } from "../../api/status";
import { capitalized, milliseconds, plural } from "../../lib/format";
import { href } from "../../lib/location";
import { Card, Empty } from "../../ui/surfaces";
import { Led } from "./led";
import { StateBadge } from "./links";
import { NodeMap } from "./node-map";
import { whyUnknown } from "./unknown";

export function LinkCard({ failing = [] }: { failing?: number[] }): JSX.Element {
  const { link, links, role } = useStatus();
  if (role === "standby") {
    return (
      <Card title="MB+ link">
        <Empty>A standby opens no link.</Empty>
      </Card>
    );
  }
  if (link.state === "none") {
    return (
      <Card title="MB+ link">
        <Empty>
          The bridge has no MB+ link. Serial ports and Ethernet devices work without one.{" "}
          <a href={href("settings/mbplus")}>Choose a link</a>
        </Empty>
      </Card>
    );
  }

  const nodes = link.active ? plural(link.active.length, "active node") : whyUnknown(link, "which nodes are active");
  const rotation = link.rotation_ms === null ? "" : `, token rotation ${milliseconds(link.rotation_ms)}`;
  return (
    <Card title="MB+ link" subtitle={nodes + rotation} actions={<StateBadge state={link.state} />}>
      <NodeMap own={links.map(({ node }) => node)} active={link.active} failing={failing} />
      <p class="small">
        {link.led && <Led pattern={link.led} />}
        {capitalized(link.state === "up" && link.led && links.length === 1 ? link.led.meaning : link.detail)}
      </p>
    </Card>
  );
}
