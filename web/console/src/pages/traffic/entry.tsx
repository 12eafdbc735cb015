import type { JSX } from "preact";
import type { LogEntry } from "../../api/openapi";
import { capitalized, milliseconds, preciseDateAndTime, spacedHex, timeZone } from "../../lib/format";
import { Dialog } from "../../ui/dialog";
import { Facts, Notice } from "../../ui/surfaces";
import { adviceFor, adviceForConsole } from "../overview/advice";
import { RecordLinks, routeOf } from "../record-links";

/** The reply in words. For the bridge's own exception, the cause says more than the code. */
export const outcomeOf = (entry: LogEntry): string => capitalized(entry.failure?.message ?? entry.reply_text);

export function savedBy({ shared, cached }: LogEntry): string {
  if (cached) return "cached";
  return shared ? "shared" : "";
}

/** "write 2 at 400001: 7 8". The reference names the table, which leaves room for the values. */
export const inShort = (request: string): string => request.replace(/(\d+) [a-z ]+ at \d+ \((\d{6})\)/g, "$1 at $2");

const searchedTexts = new WeakMap<LogEntry, string>();

/** All that a row shows, in lower case. The daemon searches the same words, in web/views/log_search.cpp. */
export function searchedText(entry: LogEntry): string {
  const text =
    searchedTexts.get(entry) ??
    [
      preciseDateAndTime(entry.time),
      entry.point,
      entry.source,
      routeOf(entry),
      inShort(entry.request_text),
      `${entry.request_text} [${spacedHex(entry.request)}]`,
      `${savedBy(entry)} ${outcomeOf(entry)} [${spacedHex(entry.reply)}]`.trimStart(),
      milliseconds(entry.latency_ms),
    ]
      .join(" | ")
      .toLowerCase();
  searchedTexts.set(entry, text);
  return text;
}

/** One line of a saved log. */
export function entryLine(entry: LogEntry): string {
  return [
    `${preciseDateAndTime(entry.time)} ${timeZone(entry.time)}`,
    entry.point,
    entry.source,
    routeOf(entry),
    `${entry.request_text} [${spacedHex(entry.request)}]`,
    `${outcomeOf(entry)} [${spacedHex(entry.reply)}]`,
    `${entry.latency_ms} ms ${savedBy(entry)}`.trimEnd(),
  ].join(" | ");
}

function Pdu({ text, bytes }: { text: string; bytes: string }): JSX.Element {
  return (
    <>
      <p>{capitalized(text)}</p>
      <code class="muted">{spacedHex(bytes)}</code>
    </>
  );
}

export function EntryDialog({ entry, onClose }: { entry: LogEntry; onClose: () => void }): JSX.Element {
  const { failure } = entry;
  const records = (
    <span class="links">
      <RecordLinks entry={entry} onFollow={onClose} />
    </span>
  );
  return (
    <Dialog title={routeOf(entry)} wide onClose={onClose}>
      {failure && (
        <Notice tone="bad">
          <strong>{capitalized(failure.message)}.</strong>{" "}
          {failure.maybe_sent ? "The device may have received the request." : "The request was never sent."}{" "}
          {(entry.point === "console" ? adviceForConsole : adviceFor)(failure.cause)}
        </Notice>
      )}
      <Facts
        facts={[
          ["Time", preciseDateAndTime(entry.time)],
          ["Listening point", entry.point],
          ["From", entry.source],
          entry.point.startsWith("ethernet") && ["Transaction id", entry.transaction_id],
          (entry.ethernet_record ?? entry.mbplus_record) !== null && ["Routed by", records],
          ["Request", <Pdu key="request" text={entry.request_text} bytes={entry.request} />],
          ["Reply", <Pdu key="reply" text={entry.reply_text} bytes={entry.reply} />],
          ["Latency", milliseconds(entry.latency_ms)],
          savedBy(entry) !== "" && ["Trip saved", `The reply was ${savedBy(entry)}`],
        ]}
      />
    </Dialog>
  );
}
