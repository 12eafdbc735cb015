import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { post, postOnce } from "../../api/client";
import type { Statistic, Statistics } from "../../api/openapi";
import { useIsAdmin } from "../../api/session";
import { useStatus } from "../../api/status";
import { useAnswer, usePoll } from "../../api/use-poll";
import { capitalized, clock, count } from "../../lib/format";
import { go, useLocation } from "../../lib/location";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { confirmThen } from "../../ui/dialog";
import { TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Card, Empty, Notice } from "../../ui/surfaces";
import { fullPath, requirePath } from "../registers/target";

export function NodeStatistics(): JSX.Element {
  const { node } = useStatus();
  const isAdmin = useIsAdmin();
  const linked = useLocation().query.get("node") ?? "";
  const [typed, setTyped] = useState(linked);
  // A new object each time, so that asking the same node again reads it again.
  const [asked, setAsked] = useState({ text: linked });
  useEffect(() => {
    setTyped(linked);
    if (linked !== asked.text) setAsked({ text: linked });
  }, [linked]);
  const ask = (): void => {
    const text = typed.trim();
    if (text) requirePath(text);
    setAsked({ text });
    go("network/statistics", text ? { node: text } : {});
  };
  const own = !isAdmin || asked.text === "" || asked.text === String(node);

  return (
    <>
      <AdminOnly to="ask other nodes for their statistics">
        <Form inline onSubmit={ask}>
          <TextField label="Node or path" mono placeholder="This bridge" value={typed} onInput={setTyped} />
          <Button kind="primary">Read statistics</Button>
        </Form>
      </AdminOnly>
      {own ? <OwnStatistics /> : <OtherStatistics asked={asked} onCleared={() => setAsked({ ...asked })} />}
    </>
  );
}

function OwnStatistics(): JSX.Element {
  const reply = usePoll<Statistics>("mbplus/statistics");
  return <StatisticsCard whose="this bridge" reply={reply} clear={() => postOnce("mbplus/statistics/clear")} />;
}

function OtherStatistics({ asked, onCleared }: { asked: { text: string }; onCleared: () => void }): JSX.Element {
  const path = fullPath(asked.text);
  const read = (): Promise<Reply & { time: number }> =>
    post<Reply>("mbplus/statistics/read", { path })
      .catch((error: Error) => ({ statistics: null, problem: error.message }))
      .then((reply) => ({ ...reply, time: Date.now() }));
  const reply = useAnswer(read, [asked], 0);
  const clear = (): Promise<void> => postOnce("mbplus/statistics/clear", { path }).then(onCleared);
  return <StatisticsCard whose={path} subtitle={reply && `Read at ${clock(reply.time)}`} reply={reply} clear={clear} />;
}

type Reply = Pick<Statistics, "statistics" | "problem">;

const HIGHEST_BYTE = 255;

const GROUPS: { title: string; note: string; has: (figure: Statistic) => boolean }[] = [
  {
    title: "State",
    note: "The count of tokens starts again at 0 after 65,535.",
    has: (figure) => figure.wraps_after !== HIGHEST_BYTE,
  },
  {
    title: "Error and packet counters",
    note: "Each starts again at 0 after 255, so 340 shows as 84. Clear counters sets these to 0.",
    has: (figure) => figure.wraps_after === HIGHEST_BYTE && figure.cleared,
  },
  {
    title: "Transactions on each path",
    note: "Each starts again at 0 after 255. Clear counters leaves these as they are.",
    has: (figure) => figure.wraps_after === HIGHEST_BYTE && !figure.cleared,
  },
];

interface CardProps {
  whose: string;
  subtitle?: string;
  reply: Reply | undefined;
  clear: () => Promise<unknown>;
}

function StatisticsCard({ whose, subtitle, reply, clear }: CardProps): JSX.Element {
  const askToClear = (): void =>
    confirmThen(
      `Clear the counters of ${whose}?`,
      "Its error and packet counters go back to zero. The counts of tokens and of each path's transactions stay: MB+ has no command that clears them.",
      "Clear",
      clear,
    );
  const actions = reply?.statistics && (
    <AdminOnly>
      <Button onClick={askToClear}>Clear counters</Button>
    </AdminOnly>
  );
  return (
    <Card title={`Statistics of ${whose}`} subtitle={subtitle} actions={actions}>
      {!reply && <Empty>Loading…</Empty>}
      {reply?.problem && <Notice tone="warn">Unknown. {capitalized(reply.problem)}</Notice>}
      {reply?.statistics &&
        GROUPS.map(({ title, note, has }) => (
          <section key={title} class="stack tight" aria-label={title}>
            <h3>{title}</h3>
            <p class="hint">{note}</p>
            <dl class="statistics">
              {reply.statistics?.filter(has).map(({ name, label, value, text }) => (
                <div key={name}>
                  <dt>{capitalized(label)}</dt>
                  <dd>{text || count(value)}</dd>
                </div>
              ))}
            </dl>
          </section>
        ))}
    </Card>
  );
}
