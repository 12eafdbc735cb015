import type { JSX } from "preact";
import type { Problem } from "../api/openapi";
import { seek } from "../forms/attention";
import { describePlace } from "../forms/schema";
import { capitalized, count } from "../lib/format";
import { href } from "../lib/location";
import { Notice, type Tone } from "../ui/surfaces";
import { schema } from "./draft";

const MAX_SHOWN = 5;

function describeProblem({ at, message }: Problem): string {
  return at ? `${describePlace(schema.value ?? {}, at)}: ${message}` : capitalized(message);
}

/** The page on which the setting at a JSON pointer is edited. */
function pageOf(pointer: string): string {
  const record = /^(?:\/routes)?\/(ethernet_to_mbplus|mbplus_to_ethernet|lookup)(?:\/(\d+))?/.exec(pointer);
  if (pointer.startsWith("/routes/dynamic")) return href("routes/dynamic");
  if (!record && pointer.startsWith("/routes")) return href("routes");
  if (!record) return href(`settings/${pointer.split("/")[1] ?? ""}`);
  return href(`routes/${record[1]}`, record[2] ? { record: Number(record[2]) + 1 } : {});
}

export function ProblemLink({ problem, onFollow }: { problem: Problem; onFollow?: () => void }): JSX.Element {
  const page = pageOf(problem.at);
  const follow = (): void => {
    onFollow?.();
    seek(problem.at, page);
  };
  return (
    <>
      {describeProblem(problem)}{" "}
      {problem.at && (
        <a href={page} onClick={follow}>
          Show
        </a>
      )}
    </>
  );
}

interface Props {
  tone: Tone;
  problems: Problem[];
  /** With it, each problem links to its place. */
  onFollow?: () => void;
}

export function ProblemList({ tone, problems, onFollow }: Props): JSX.Element | null {
  if (problems.length === 0) return null;
  return (
    <Notice tone={tone}>
      {problems.slice(0, MAX_SHOWN).map((problem, index) => (
        <p key={index}>{onFollow ? <ProblemLink problem={problem} onFollow={onFollow} /> : describeProblem(problem)}</p>
      ))}
      {problems.length > MAX_SHOWN && <p>and {count(problems.length - MAX_SHOWN)} more</p>}
    </Notice>
  );
}
