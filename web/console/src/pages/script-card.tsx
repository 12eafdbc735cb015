import type { JSX } from "preact";
import type { Script } from "../api/openapi";
import { ago, count, duration, inWords } from "../lib/format";
import { Badge, Card, Facts, Notice, type Tone } from "../ui/surfaces";

const TONES: Record<Script["state"], Tone> = {
  waiting_for_line: "warn",
  starting: "info",
  running: "good",
  failed: "bad",
};

/** "In scale.lua, line 12: the message" */
export function lastFailureOf({ file, last_failure: failure }: Script): string {
  if (!failure) return "";
  return `In ${file}${failure.line === null ? "" : `, line ${failure.line}`}: ${failure.message}`;
}

export function ScriptCard({ port, script }: { port: number; script: Script }): JSX.Element {
  const { state, last_failure: failure, restart_in_s: restart } = script;
  return (
    <Card
      title={`Script on port ${port}`}
      subtitle="After editing its file, reload the bridge. Scripts have been tested against simulated instruments only."
    >
      {restart !== null && (
        <Notice tone="bad">
          It starts again in {duration(Math.ceil(restart))}. Until then its registers give exception 0A.
        </Notice>
      )}
      <Facts
        facts={[
          ["File", <span class="mono">{script.file}</span>],
          ["State", <Badge tone={TONES[state]}>{inWords(state)}</Badge>],
          ["Failures", count(script.failures)],
          failure !== null && ["Last failure", `${lastFailureOf(script)} (${ago(failure.since_s)})`],
          script.log.length > 0 && ["Latest log lines", script.log.map((line) => <div class="mono">{line}</div>)],
        ]}
      />
    </Card>
  );
}
