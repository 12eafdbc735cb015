import { useMemo, useRef, useState } from "preact/hooks";
import { get, isRefusal } from "../../api/client";
import type { LogEntry } from "../../api/openapi";
import { status } from "../../api/status";
import { useRepeated } from "../../api/use-poll";
import { utcOffset } from "../../lib/format";
import { searchedText } from "./entry";

const MAX_ENTRIES = 5000;
export const MAX_ENTRIES_A_POLL = 500;

export interface LogQuery {
  /** "" is all. */
  point: string;
  failuresOnly: boolean;
  /** In lower case. */
  search: string;
}

export interface Log {
  /** Newest first; undefined while loading. */
  entries: LogEntry[] | undefined;
  /** More matched than the console fetches at a time. */
  hasGaps: boolean;
  isUnknownPoint: boolean;
  /** Drops the entries of a point, or with "" all. */
  forget: (point: string) => void;
}

/** What has been fetched for this and earlier queries, since the daemon may have dropped it meanwhile. */
interface Fetched {
  entries: LogEntry[];
  /** The query that the daemon has answered last. */
  source: string;
  hasGaps: boolean;
  isUnknownPoint: boolean;
}

const matches = (entry: LogEntry, { point, failuresOnly, search }: LogQuery): boolean =>
  (!point || entry.point === point) &&
  (!failuresOnly || entry.outcome !== "ok") &&
  (!search || searchedText(entry).includes(search));

function sourceOf({ point, failuresOnly, search }: LogQuery): string {
  const path = point ? `listening-points/${encodeURIComponent(point)}/log` : "log";
  const searching = search && `&search=${encodeURIComponent(search)}&utc_offset_min=${utcOffset(Date.now())}`;
  return `${path}?failures=${failuresOnly}${searching}`;
}

const newestFirst = (a: LogEntry, b: LogEntry): number => b.sequence - a.sequence;

/** Where room is short, those that match `query` stay. Without one all do, which the daemon's own log bounds. */
function merged(known: LogEntry[], fresh: LogEntry[], query: LogQuery | null): LogEntry[] {
  const all = [...new Map([...fresh, ...known].map((entry) => [entry.sequence, entry])).values()].sort(newestFirst);
  if (!query || all.length <= MAX_ENTRIES) return all;
  return [...all.filter((entry) => matches(entry, query)), ...all.filter((entry) => !matches(entry, query))]
    .slice(0, MAX_ENTRIES)
    .sort(newestFirst);
}

/** Null if there is no such point. */
const fetchEntries = (path: string): Promise<LogEntry[] | null> =>
  get<LogEntry[]>(path).catch((error) => (isRefusal(error, 404) ? null : Promise.reject(error)));

/** Follows the daemon's log. While paused, no row is dropped, and a new query finds only what came before the pause. */
export function useLog(query: LogQuery, paused: boolean): Log {
  const source = sourceOf(query);
  const [fetched, setFetched] = useState<Fetched>({ entries: [], source: "", hasGaps: false, isUnknownPoint: false });
  const position = useRef({ source: "", newest: 0, started: "" });

  useRepeated(
    async (isStopped) => {
      const earlier = position.current;
      // A daemon that has restarted counts from 1 again.
      const started = status.value?.started ?? "";
      const isSameRun = earlier.started === started;
      const continues = isSameRun && earlier.source === source;
      const isFrozen = paused && earlier.started !== "";
      if (isFrozen && (continues || !isSameRun)) return setFetched((known) => ({ ...known, source }));

      // Matches may be rare. Without this mark, the daemon would search the same entries at every poll.
      const isNarrowed = query.point !== "" || query.failuresOnly || query.search !== "";
      const [mark] = isNarrowed && !isFrozen ? await get<LogEntry[]>("log?limit=1") : [];
      const span = isFrozen ? `before=${earlier.newest + 1}` : `after=${continues ? earlier.newest : 0}`;
      const reply = await fetchEntries(`${source}&${span}&limit=${MAX_ENTRIES_A_POLL}`);
      if (isStopped()) return;

      const fresh = reply ?? [];
      const newest = Math.max(isSameRun ? earlier.newest : 0, fresh.at(-1)?.sequence ?? 0, mark?.sequence ?? 0);
      position.current = { source, newest, started };
      setFetched((known) => ({
        entries:
          isSameRun && fresh.length === 0
            ? known.entries
            : merged(isSameRun ? known.entries : [], fresh, isFrozen ? null : query),
        source,
        hasGaps: fresh.length >= MAX_ENTRIES_A_POLL || (continues && known.hasGaps),
        isUnknownPoint: reply === null,
      }));
    },
    [source, paused],
  );

  const shown = useMemo(() => fetched.entries.filter((entry) => matches(entry, query)), [fetched.entries, source]);
  const isAnswered = fetched.source === source;
  return {
    entries: isAnswered || shown.length > 0 ? shown : undefined,
    hasGaps: isAnswered && fetched.hasGaps,
    isUnknownPoint: isAnswered && fetched.isUnknownPoint,
    forget: (point) =>
      setFetched((known) => ({
        ...known,
        entries: known.entries.filter((entry) => point !== "" && entry.point !== point),
        hasGaps: false,
      })),
  };
}
