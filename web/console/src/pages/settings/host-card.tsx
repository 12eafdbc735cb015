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

function addressFact({ interface: name, address, prefix, subnet, loopback }: Host["addresses"][number]): Fact {
  return [
    `${address}/${prefix}`,
    <span key={address} class="row">
      {name}
      {!loopback && subnet && (
        <AdminOnly>
          <Button compact onClick={() => offerFactory("routes", subnet)}>
            Rebase the factory routes on {subnet}.x
          </Button>
        </AdminOnly>
      )}
    </span>,
  ];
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
          ...host.addresses.map(addressFact),
          ...certificates.map(({ name, expires }): Fact => [name, `Certificate valid until ${dateAndTime(expires)}`]),
        ]}
      />
      <CockpitLinks />
    </Card>
  );
}
