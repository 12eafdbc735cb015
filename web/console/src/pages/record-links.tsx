import type { JSX } from "preact";
import type { LogEntry } from "../api/openapi";
import { inForce, inForceSince } from "../draft/draft";
import { asText, valueAt } from "../lib/json";
import { href } from "../lib/location";
import { useStore } from "../lib/store";
import { ETHERNET_TABLE, MBPLUS_TABLE } from "./routes/tables";

const REFUSED = 0x01;

/** Without its TCP port, so that a client that reconnects stays the same. */
export const senderOf = (entry: LogEntry): string => entry.source.replace(/:\d+$/, "");

type Routed = Pick<LogEntry, "inbound_path" | "unit" | "destination" | "point"> & {
  failure: { exception: number } | null;
};
type Crossed = Pick<LogEntry, "time" | "ethernet_record" | "mbplus_record">;

/** The address that the client asked for, and where that led. */
export function routeOf({ inbound_path, unit, destination, failure, point }: Routed): string {
  const asked = inbound_path ?? (point === "console" ? "Console" : `Unit ${unit}`);
  if (destination !== null) return `${asked} → ${destination}`;
  if (!failure) return asked;
  return `${asked}: ${failure.exception === REFUSED ? "refused" : "not routed"}`;
}

/** Links to the records that a request crossed. */
export function RecordLinks({ entry, onFollow }: { entry: Crossed; onFollow?: () => void }): JSX.Element {
  const config = useStore(inForce)?.base;
  // A record's number may have gone to another since.
  const outdated = entry.time < useStore(inForceSince);
  const crossed = [
    [ETHERNET_TABLE, entry.ethernet_record],
    [MBPLUS_TABLE, entry.mbplus_record],
  ] as const;
  return (
    <>
      {crossed.map(([table, record]) => {
        if (record === null) return null;
        if (outdated)
          return (
            <span key={table.id} class="muted">
              {table.title} record {record} of an earlier version
            </span>
          );
        const name = asText(valueAt(config, [...table.place, record - 1, "name"]));
        return (
          <a key={table.id} href={href(`routes/${table.id}`, { record })} onClick={onFollow}>
            {table.title} record {record}
            {name && ` “${name}”`}
          </a>
        );
      })}
    </>
  );
}
