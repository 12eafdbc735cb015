import type { JSX } from "preact";
import type { Destination, Load as LineLoad } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { capitalized, duration } from "../../lib/format";
import { Notice, Page } from "../../ui/surfaces";
import { LinkCard } from "../network/link-card";
import { Clients } from "./clients";
import { Destinations, isFailing } from "./destinations";
import { Failovers } from "./failovers";
import { LineLoads } from "./line-loads";
import { Load } from "./load";
import { PairCard } from "./pair";
import { Sessions } from "./sessions";
import { Trends } from "./trends";
import { Verdict } from "./verdict";

/** The nodes of the local network that are themselves a failing destination, rather than a router on its way. */
function failingNodes(destinations: Destination[] = []): number[] {
  return destinations
    .filter((destination) => destination.carrier === "mbplus" && isFailing(destination))
    .flatMap(({ name }) => (name.endsWith(".0.0.0.0") ? Number.parseInt(name, 10) : []));
}

export function OverviewPage(): JSX.Element {
  const { uptime_s, warnings } = useStatus();
  // What the user tried from the console is no fault of the plant's.
  const destinations = usePoll<Destination[]>("destinations")?.filter((one) => !(one.console_only && isFailing(one)));
  const loads = usePoll<LineLoad[]>("loads");
  return (
    <Page title="Overview" actions={<span class="muted">Running for {duration(uptime_s)}</span>}>
      <Verdict destinations={destinations} loads={loads} />
      {warnings.length > 0 && (
        <Notice tone="warn">
          {warnings.map((warning) => (
            <p key={warning}>{capitalized(warning)}</p>
          ))}
        </Notice>
      )}
      <Failovers />
      <PairCard />
      <Trends loads={loads} />
      <div class="columns">
        <LinkCard failing={failingNodes(destinations)} />
        <Load />
      </div>
      <LineLoads loads={loads} />
      <Destinations destinations={destinations} />
      <div class="columns">
        <Clients />
        <Sessions />
      </div>
    </Page>
  );
}
