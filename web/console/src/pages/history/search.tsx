import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { get, isRefusal, Refusal } from "../../api/client";
import { status, useStatus } from "../../api/status";
import { useRepeated } from "../../api/use-poll";
import { count } from "../../lib/format";
import { href } from "../../lib/location";
import { Button } from "../../ui/button";
import { Card, Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import { type Period, type Span, spanAt } from "./period";

const PAUSE_MS = 2000;
const ROWS_A_PAGE = 200;
const MAX_CSV_ROWS = 10_000;

/** A question to one of the journal's lists. */
export interface Search {
  list: "events" | "writes" | "minutes";
  period: Period;
  /** Empty ones are left out. */
  filters: Record<string, string>;
}

const withoutEmpty = (fields: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== ""));

/** The address of a tab with these filters. */
export const historyHref = (tab: string, filters: Record<string, string>, period?: Period): string =>
  href(`history/${tab}`, withoutEmpty({ ...filters, ...period }));

function pathOf({ list, filters }: Search, { since, until }: Span, more: Record<string, string>): string {
  const iso = (time?: number): string => (time === undefined ? "" : new Date(time).toISOString());
  return `${list}?${new URLSearchParams(withoutEmpty({ ...filters, since: iso(since), until: iso(until), ...more }))}`;
}

export interface Found<Row> {
  /** Undefined while loading, or with a problem. */
  rows?: Row[];
  problem?: string;
}

/** The newest `limit` rows after `cursor`, kept fresh. */
export function useSearch<Row>(search: Search, limit: number, { cursor = "", pauseMs = PAUSE_MS } = {}): Found<Row> {
  const question = JSON.stringify([search, limit, cursor]);
  const [latest, setLatest] = useState<Found<Row> & { question: string }>();
  useRepeated(
    async (isStopped) => {
      const span = spanAt(search.period, status.value?.host.time ?? "");
      const found = await get<Row[]>(pathOf(search, span, { limit: String(limit), cursor })).then(
        (rows) => ({ rows }),
        (error) =>
          error instanceof Refusal && !isRefusal(error, 401) ? { problem: messageOf(error) } : Promise.reject(error),
      );
      if (!isStopped()) setLatest({ question, ...found });
    },
    [question],
    pauseMs,
  );
  return latest?.question === question ? latest : {};
}

interface Props<Row> {
  title: string;
  search: Search;
  children: (rows: Row[] | undefined) => ComponentChildren;
}

/** What a search finds, a page at a time, with a download. */
export function Results<Row extends { cursor: string }>({ title, search, children }: Props<Row>): JSX.Element {
  const { host } = useStatus();
  const question = JSON.stringify(search);
  const [paging, setPaging] = useState({ question, cursors: [] as string[] });
  const cursors = paging.question === question ? paging.cursors : [];
  // One more than is shown tells whether there is another page.
  const { rows: fetched, problem } = useSearch<Row>(search, ROWS_A_PAGE + 1, { cursor: cursors.at(-1) });
  const rows = fetched?.slice(0, ROWS_A_PAGE);
  const next = fetched && fetched.length > ROWS_A_PAGE ? rows?.at(-1)?.cursor : undefined;
  const isPaged = next !== undefined || cursors.length > 0;

  const csv = pathOf(search, spanAt(search.period, host.time), { limit: String(MAX_CSV_ROWS), format: "csv" });
  const actions = (
    <>
      {isPaged && (
        <>
          <Button
            disabled={cursors.length === 0}
            onClick={() => setPaging({ question, cursors: cursors.slice(0, -1) })}
          >
            Newer
          </Button>
          <Button disabled={!next} onClick={() => next && setPaging({ question, cursors: [...cursors, next] })}>
            Older
          </Button>
        </>
      )}
      {!problem && (
        <a class="button" download href={`api/v1/${csv}`}>
          Save as CSV
        </a>
      )}
    </>
  );
  const first = cursors.length * ROWS_A_PAGE;
  const subtitle =
    rows &&
    (isPaged
      ? `${count(first + 1)} to ${count(first + rows.length)}, newest first. The CSV file takes the newest ${count(MAX_CSV_ROWS)}`
      : `${count(rows.length)} found, newest first`);
  return (
    <Card title={title} subtitle={subtitle} actions={actions} flush={!problem}>
      {problem ? <Notice tone="bad">{problem}</Notice> : <div class="results">{children(rows)}</div>}
    </Card>
  );
}
