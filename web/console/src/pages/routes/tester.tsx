import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { isRefusal, isTransient, post } from "../../api/client";
import type { Problem, RouteAnswer, RoutePlace, RouteRequest } from "../../api/openapi";
import { useIsAdmin } from "../../api/session";
import { useAnswer } from "../../api/use-poll";
import { hasChanges, useDraft } from "../../draft/draft";
import { findingsOf } from "../../draft/findings";
import { ProblemList } from "../../draft/problem-list";
import { capitalized, hostAndPort, requireWhole } from "../../lib/format";
import type { JsonObject } from "../../lib/json";
import { href } from "../../lib/location";
import { SelectField, TextField } from "../../ui/fields";
import { Card, Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import { fullPath } from "../registers/target";
import { listenerNames } from "./listeners";
import { ETHERNET_TABLE, MBPLUS_TABLE, type RecordTable } from "./tables";

const ANY_CLIENT = "127.0.0.1";

type Answer = RouteAnswer & { draftErrors?: Problem[] };

/** A question that cannot be asked comes back as an answer with only an error. */
async function ask(question: () => RouteRequest, config?: JsonObject): Promise<Answer> {
  try {
    return await post<RouteAnswer>("route", { ...question(), config });
  } catch (error) {
    if (isTransient(error)) throw error;
    if (isRefusal(error, 422)) {
      return {
        error: "Your unsaved changes cannot be tried until their errors are mended",
        steps: [],
        draftErrors: findingsOf(error).errors,
      };
    }
    return { error: messageOf(error), steps: [] };
  }
}

function describePlace({ host, port, serial, unit, path, via, text }: RoutePlace): string {
  if (host) return `${hostAndPort(host, port)}, unit ${unit}`;
  if (serial !== undefined) return `serial port ${serial}, slave ${unit}`;
  return via === "local_unit" ? "the bridge's local unit" : (path ?? text);
}

function headline({ destination, refusal, error = "" }: RouteAnswer): string {
  if (destination) return `Goes to ${describePlace(destination)}`;
  if (!refusal) return capitalized(error);
  return `${capitalized(refusal.message)} (exception ${refusal.exception.toString(16).toUpperCase().padStart(2, "0")})`;
}

/** What would keep the request from getting as far as the table. */
function obstacleOf({ allowed, destination, note = "" }: RouteAnswer): string {
  if (allowed === false) return "This address is not among the allowed sources, so it cannot connect";
  return destination ? capitalized(note) : "";
}

const rulesOnTheWay = ({ steps, destination }: RouteAnswer): string[] =>
  [
    steps.some((step) => step.read_only) && "read-only",
    destination?.timeout_ms !== undefined && `timeout ${destination.timeout_ms} ms`,
    destination?.priority !== undefined && `priority ${destination.priority}`,
  ].filter((rule) => rule !== false);

const sentAs = ({ pdu }: RoutePlace): string => (pdu ? `, sent as ${pdu}` : "");

/** What the records' registers and the backup add to the answer, a line each. */
const standInLines = ({ steps, destination, backup }: RouteAnswer): string[] =>
  [
    ...steps.map(({ registers }) => registers && `Registers: ${registers.join("; ").replaceAll("_", " ") || "none"}`),
    destination?.pdu && `Sent as ${destination.pdu}`,
    backup && `Backup: ${describePlace(backup)}${sentAs(backup)}`,
  ].flatMap((line) => line || []);

interface Props {
  table: RecordTable;
  /** Shows a record of this table, counted from 1. */
  onShow: (record: number) => void;
}

export function Tester({ table, onShow }: Props): JSX.Element {
  const draft = useDraft();
  const config = useIsAdmin() && hasChanges(draft) ? draft.value : undefined;
  const [address, setAddress] = useState("");
  const [source, setSource] = useState("");
  const fromEthernet = table === ETHERNET_TABLE;
  const [pdu, setPdu] = useState("");
  const [chosenListener, setListener] = useState<string>();
  const listeners = listenerNames(draft.value);
  const listener = listeners.find((name) => name === chosenListener) ?? listeners[0];
  const question = (): RouteRequest => ({
    ...(fromEthernet
      ? { unit: requireWhole("The unit", address, 0, 255), source: source.trim() || ANY_CLIENT, listener }
      : { path: fullPath(address) }),
    pdu: pdu.trim() || undefined,
  });
  const answer = useAnswer(
    async () => (address.trim() ? ask(question, config) : undefined),
    [address, source, listener, pdu, draft.value],
  );

  const stepLink = ({ table: id, record, name, text }: RoutePlace): JSX.Element | string => {
    const crossed = [ETHERNET_TABLE, MBPLUS_TABLE].find((other) => other.id === id);
    if (!crossed || record === undefined) return text;
    return (
      <a href={href(`routes/${crossed.id}`, { record })} onClick={() => crossed === table && onShow(record)}>
        {crossed.title} record {record}
        {name && ` “${name}”`}
      </a>
    );
  };
  return (
    <Card
      title="Route tester"
      subtitle={`Shows where a request would go${config ? " with your unsaved changes" : ""}. Nothing is sent.`}
    >
      <div class="inline-form">
        <TextField
          label={fromEthernet ? "Unit to test" : "Path to test"}
          placeholder={fromEthernet ? "e.g. 12" : "e.g. 5.1.23.1.0"}
          value={address}
          onInput={setAddress}
        />
        {fromEthernet && (
          <TextField label="Client's address" placeholder={ANY_CLIENT} value={source} onInput={setSource} />
        )}
        {fromEthernet && listeners.length > 1 && (
          <SelectField
            label="Arrives on"
            value={listener ?? ""}
            options={listeners.map((name) => [name, name || "A listener without a name"])}
            onChange={setListener}
          />
        )}
        <TextField label="Request in hex" placeholder="Any that is allowed" value={pdu} onInput={setPdu} />
      </div>
      <output class="stack tight">
        {answer && (
          <Notice tone={answer.destination && !obstacleOf(answer) ? "good" : "warn"}>
            <strong>{headline(answer)}</strong>
            {answer.steps.map((step) => (
              <span key={step.text}> · {stepLink(step)}</span>
            ))}
            <p>{obstacleOf(answer) || capitalized(rulesOnTheWay(answer).join(", "))}</p>
            {standInLines(answer).map((line) => (
              <p key={line}>{line}</p>
            ))}
          </Notice>
        )}
        <ProblemList tone="bad" problems={answer?.draftErrors ?? []} onFollow={() => {}} />
      </output>
    </Card>
  );
}
