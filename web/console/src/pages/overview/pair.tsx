import type { JSX } from "preact";
import { call } from "../../api/client";
import type { Pair, PairRole, Peer } from "../../api/openapi";
import { useStatus } from "../../api/status";
import { ago, capitalized, dateAndTime } from "../../lib/format";
import { AdminOnly } from "../../ui/admin-only";
import { Button } from "../../ui/button";
import { confirmThen } from "../../ui/dialog";
import { Badge, Card, type Fact, Facts, Notice, type Tone } from "../../ui/surfaces";

const setRole = (role: PairRole) => (): Promise<Pair> => call("PUT", "role", { body: { role }, once: true });

function askToStepDown({ keepalived, peer }: Pair): void {
  const next = !keepalived
    ? "Nothing is served until you make a bridge active."
    : peer && !(peer.state === "standby" && peer.ready)
      ? "The peer is not known to be ready. If it does not take the shared address, this bridge becomes active again."
      : "The peer takes over within a few seconds.";
  confirmThen(
    "Make this bridge the standby?",
    `Every Modbus connection and programming session is dropped. ${next}`,
    "Step down",
    setRole("standby"),
  );
}

function askToTakeOver({ peer }: Pair): void {
  confirmThen(
    "Make this bridge active?",
    `It opens its links, lines and devices. ${
      peer?.state === "active" ? "The peer is active, and stays so." : "Make sure that the other bridge is not active."
    }`,
    "Make active",
    setRole("active"),
  );
}

function peerFacts(peer: Peer, own: PairRole): (Fact | false)[] {
  const hasRole = peer.state === "active" || peer.state === "standby";
  const tone: Tone = peer.state === "unknown" ? "neutral" : hasRole && peer.state !== own ? "good" : "bad";
  const step = peer.in_step ? "The same on both" : "Not the same";
  return [
    [
      "Peer",
      <>
        <Badge tone={tone}>{capitalized(peer.state)}</Badge> {peer.name} <a href={`${peer.url}/`}>{peer.url}</a>
      </>,
    ],
    !hasRole && ["Last answer", peer.since_contact_s === null ? "None yet" : ago(peer.since_contact_s)],
    ["Routes, lookup and devices", peer.in_step === null ? null : step],
  ];
}

export function PairCard(): JSX.Element | null {
  const { pair } = useStatus();
  if (!pair) return null;
  const { role, peer, keepalived } = pair;
  const actions = (
    <AdminOnly>
      {role === "active" && <Button onClick={() => askToStepDown(pair)}>Step down…</Button>}
      {role === "standby" && !keepalived && <Button onClick={() => askToTakeOver(pair)}>Make active…</Button>}
    </AdminOnly>
  );
  return (
    <Card title="Redundancy" actions={actions}>
      <Facts
        facts={[
          [
            "This bridge",
            <>
              <Badge tone={role === "active" ? "good" : "info"}>{capitalized(role)}</Badge> since{" "}
              {dateAndTime(pair.since)}: {pair.cause}
            </>,
          ],
          ["keepalived", keepalived ? `Checks it, for the address ${pair.shared_address}` : "Does not check it"],
          ...(peer ? peerFacts(peer, role) : [["Peer", "None is configured, so keep both alike by hand"] as const]),
        ]}
      />
      {peer && peer.differences.length > 0 && (
        <Notice tone="warn">
          <p>
            <strong>Differences that would matter in a takeover</strong>
          </p>
          {peer.differences.map((difference) => (
            <p key={difference}>{difference}</p>
          ))}
        </Notice>
      )}
      <p class="small muted">A pair has been tested on virtual cables only, and never on real hosts or shared lines.</p>
    </Card>
  );
}
