import type { JSX } from "preact";
import type { Host } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { dateAndTime, duration } from "../../lib/format";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { Card, type Fact, Facts } from "../../ui/surfaces";
import { offerFactory } from "../admin/factory";
import { CockpitLinks } from "./cockpit-links";

const NOTABLE_DRIFT_SECONDS = 60;

function RebaseButtons({ addresses }: Pick<Host, "addresses">): JSX.Element | null {
  const subnets = new Set(addresses.filter(({ loopback, subnet }) => !loopback && subnet).map(({ subnet }) => subnet));
  if (subnets.size === 0) return null;
  return (
    <div class="row">
      {[...subnets].map((subnet) => (
        <Button key={subnet} compact onClick={() => offerFactory("routes", subnet)}>
          Rebase the factory routes on {subnet}.x
        </Button>
      ))}
    </div>
  );
}

export function HostCard(): JSX.Element {
  const { host, certificates } = useStatus();
  const drift = (Date.parse(host.time) - Date.now()) / 1000;
  const driftNote = ` (${duration(Math.abs(drift))} ${drift > 0 ? "ahead of" : "behind"} this browser)`;
  return (
    <Card title="This host" subtitle="Its name, clock and addresses are set in its operating system.">
      <Facts
        facts={[
          ["Name", host.name],
          ["Clock", dateAndTime(host.time) + (Math.abs(drift) > NOTABLE_DRIFT_SECONDS ? driftNote : "")],
          ...host.addresses.map(({ interface: name, address, prefix }): Fact => [`${address}/${prefix}`, name]),
          ...certificates.map(({ name, expires }): Fact => [name, `Certificate valid until ${dateAndTime(expires)}`]),
        ]}
      />
      <AdminOnly>
        <RebaseButtons addresses={host.addresses} />
      </AdminOnly>
      <CockpitLinks />
    </Card>
  );
}
