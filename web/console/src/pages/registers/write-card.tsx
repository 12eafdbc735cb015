import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { moment, plural, spacedHex } from "../../lib/format";
import { Store, useStore } from "../../lib/store";
import { parseValues, roundedValues } from "../../modbus/formats";
import { writeRequest } from "../../modbus/requests";
import { Button } from "../../ui/button";
import { confirmThen } from "../../ui/dialog";
import { TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Card, Notice, type Tone } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import { addressHint, requireAddress, type Selection } from "./selection";
import { type Address, addressOf, describeAddress } from "./target";
import { transact } from "./transact";
import { Values } from "./values";

/** It outlives the page, since the answer may come after the user has left. */
const latestWrite = new Store<{ tone: Tone; text: string; isOut?: boolean } | null>(null);

/** The dialog closes at once, so that no Cancel is in view for what cannot be taken back. */
function send(address: Address, pdu: string, what: string): void {
  if (latestWrite.value?.isOut) return;
  latestWrite.set({
    tone: "warn",
    text: `Writing ${what}. It cannot be taken back; waiting for the answer…`,
    isOut: true,
  });
  transact(address, pdu, true).then(
    () => latestWrite.set({ tone: "good", text: `Wrote ${what} at ${moment(Date.now())}.` }),
    (error) =>
      latestWrite.set({ tone: "bad", text: `The write of ${what}, at ${moment(Date.now())}: ${messageOf(error)}` }),
  );
}

export function WriteCard({ selection: { target, table, format } }: { selection: Selection }): JSX.Element {
  const [startText, setStartText] = useState("");
  const [valuesText, setValuesText] = useState("");
  const result = useStore(latestWrite);

  const askToWrite = (): void => {
    latestWrite.set(null);
    const address = addressOf(target);
    const start = requireAddress(startText);
    const words = parseValues(format, valuesText);
    const pdu = writeRequest(table, start, words);
    const what = `${plural(words.length, table.bits ? "coil" : "register")} to ${describeAddress(address)}`;
    const rounded = roundedValues(format, valuesText);
    const summary = (
      <>
        <Notice tone="warn">A write changes a running device, and may move machinery.</Notice>
        <Values table={table} format={format} start={start} words={words} />
        {rounded.length > 0 && <Notice tone="warn">A float holds about 7 digits: {rounded.join(", ")}.</Notice>}
        <p class="hint">
          {format.label}. The request is <code>{spacedHex(pdu)}</code>
        </p>
      </>
    );
    confirmThen(`Write ${what}?`, summary, "Write", () => send(address, pdu, what));
  };

  return (
    <Card title="Write">
      <Form inline onSubmit={askToWrite}>
        <TextField
          label="Write to address"
          mono
          required
          hint={addressHint(table, startText)}
          value={startText}
          onInput={setStartText}
        />
        <TextField
          label="Values"
          mono
          required
          hint={`Each ${format.accepts}, with spaces between`}
          value={valuesText}
          onInput={setValuesText}
        />
        <Button disabled={result?.isOut}>Write…</Button>
      </Form>
      {result && <Notice tone={result.tone}>{result.text}</Notice>}
    </Card>
  );
}
