import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { draft, hasChanges } from "../draft/draft";
import { type Departure, departure, Sentences } from "../draft/effects";
import { Button } from "../ui/button";
import { Card, Notice } from "../ui/surfaces";

/** Stands in for the whole console once a save has moved it, or turned it off. It can load nothing more. */
export function DeparturePage({ effect, others, certain }: Departure): JSX.Element {
  const main = useRef<HTMLElement>(null);
  useEffect(() => (main.current?.querySelector("a") ?? main.current)?.focus(), []);
  return (
    <main ref={main} tabIndex={-1} class="login stack">
      <Card title={effect.kind === "console_off" ? "The console is off" : "The console has moved"}>
        <Notice tone={certain ? "info" : "warn"}>
          {certain
            ? "Saved. The new configuration is in force."
            : "The bridge has stopped answering here, so it has probably saved the change."}
          <Sentences items={[effect, ...others]} />
        </Notice>
        {effect.url && (
          <p>
            Go on at <a href={effect.url + window.location.hash}>{effect.url}</a>, where you may have to log in again.
          </p>
        )}
        {!effect.url && (
          <p>
            To undo this, edit <code>web</code> in the configuration file on the host, and reload the bridge.
          </p>
        )}
        {certain && hasChanges(draft.value) && <p>Your unsaved changes stay behind in this tab.</p>}
        <div>
          <Button onClick={() => departure.set(null)}>Try the old address again</Button>
        </div>
      </Card>
    </main>
  );
}
