import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { post } from "../../api/client";
import type { ConnectionTest as Result } from "../../api/openapi";
import { capitalized } from "../../lib/format";
import { Button } from "../../ui/button";
import { Notice } from "../../ui/surfaces";
import { adviceForConsole } from "../overview/advice";
import { type Address, describeAddress } from "./target";

interface Props {
  /** May throw if the form is incomplete. */
  address: () => Address;
  /** The user wants lenient replies for the device that was tested. */
  onLenient: (device: Address) => void;
}

function isStillTyped(device: Address, address: Props["address"]): boolean {
  try {
    return describeAddress(address()) === describeAddress(device);
  } catch {
    return false;
  }
}

/** Asks an Ethernet device for one register, and offers the setting that its reply needs. */
export function ConnectionTest({ address, onLenient }: Props): JSX.Element {
  const [tested, setLatest] = useState<{ device: Address; result?: Result; isCured?: boolean }>();
  const latest = tested && isStillTyped(tested.device, address) ? tested : undefined;
  const test = async (): Promise<void> => {
    const device = address();
    setLatest({ device });
    try {
      setLatest({ device, result: await post<Result>("connection-test", device) });
    } catch (error) {
      setLatest(undefined);
      throw error;
    }
  };
  const result = latest?.result;
  return (
    <>
      <div class="row">
        <Button onClick={test}>Test connection</Button>
        <span class="hint">
          {latest && !result ? "Waiting for the device…" : "Reads one holding register, and changes nothing."}
        </span>
      </div>
      {result && (
        <Notice tone={result.answered ? "good" : "bad"}>
          {!result.answered && <strong>{describeAddress(latest.device)}: </strong>}
          {capitalized(result.message).replace(/\.?$/, ".")}{" "}
          {result.failure && !result.failure.cure && adviceForConsole(result.failure.cause)}
        </Notice>
      )}
      {latest && result?.failure?.cure && (
        <div class="row">
          <Button
            disabled={latest.isCured}
            onClick={() => {
              onLenient(latest.device);
              setLatest({ ...latest, isCured: true });
            }}
          >
            Accept such replies
          </Button>
          <span class="hint">
            {latest.isCured
              ? "It takes effect once the changes are saved."
              : "Makes this device lenient: one request at a time, and odd replies are never cached."}
          </span>
        </div>
      )}
    </>
  );
}
