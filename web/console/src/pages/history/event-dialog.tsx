import type { JSX } from "preact";
import { useStatus } from "../../api/status";
import { count, preciseDateAndTime } from "../../lib/format";
import { Dialog, openDialog } from "../../ui/dialog";
import { Facts } from "../../ui/surfaces";
import { adviceOn } from "../overview/advice";
import { RecordLinks } from "../record-links";
import { causeOf, clientsOf, endingOf, isInstant, type JournalEvent, kindOf, lengthOf, subjectOf } from "./events";
import { around } from "./period";
import { historyHref } from "./search";

const MARGIN_MS = 5 * 60_000;

function EventDialog({ event, onClose }: { event: JournalEvent; onClose: () => void }): JSX.Element {
  const now = useStatus().host.time;
  const { start, end, request } = event;
  const period = around(start, end ?? now, MARGIN_MS);
  const ending = endingOf(event);
  const links = (
    <span class="links">
      <a href={historyHref("outages", { show: "all" }, period)} onClick={onClose}>
        All that happened
      </a>
      <a href={historyHref("writes", {}, period)} onClick={onClose}>
        All that was written
      </a>
    </span>
  );
  const records = request && (request.ethernet_record ?? request.mbplus_record) !== null && (
    <span class="links">
      <RecordLinks entry={{ ...request, time: start }} onFollow={onClose} />
    </span>
  );
  return (
    <Dialog title={[kindOf(event).label, subjectOf(event)].filter(Boolean).join(": ")} onClose={onClose}>
      <Facts
        facts={[
          [isInstant(event) ? "Time" : "Start", preciseDateAndTime(start)],
          !isInstant(event) && ["End", end ? `${preciseDateAndTime(end)}${ending && `. ${ending}`}` : "It goes on"],
          !isInstant(event) && ["Duration", lengthOf(event, now)],
          event.cause !== "" && [event.requests > 0 ? "First cause" : "Details", causeOf(event)],
          event.requests > 0 && ["Requests", count(event.requests)],
          event.clients.length > 0 && ["Clients", clientsOf(event)],
          records ? ["Routed by", records] : false,
          adviceOn(event) !== "" && ["What to check", adviceOn(event)],
          event.simulated && ["Network", "Simulated"],
          ["Around that time", links],
        ]}
      />
    </Dialog>
  );
}

export const showEvent = (event: JournalEvent): void =>
  openDialog((close) => <EventDialog event={event} onClose={close} />);
