import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { useRepeated } from "../../api/use-poll";
import { clock, milliseconds, requireWhole } from "../../lib/format";
import { readRequest, valuesInReply } from "../../modbus/requests";
import { Button } from "../../ui/button";
import { Checkbox, TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Badge, Card, Notice } from "../../ui/surfaces";
import { messageOf } from "../../ui/toasts";
import { useChoice } from "./choices";
import { addressHint, requireAddress, type Selection } from "./selection";
import { addressOf, describeAddress } from "./target";
import { transact } from "./transact";
import { Values } from "./values";

type Reading = { error: string } | { start: number; words: number[]; caption: string; simulated: boolean };

async function read({ target, table, format }: Selection, startText: string, countText: string): Promise<Reading> {
  try {
    const address = addressOf(target);
    const start = requireAddress(startText);
    const quantity = format.words * requireWhole("The count", countText, 1, Math.floor(table.maxRead / format.words));
    const { pdu, latency_ms, simulated } = await transact(address, readRequest(table, start, quantity));
    const caption = `From ${describeAddress(address)} at ${clock(Date.now())}, in ${milliseconds(latency_ms)}`;
    return { start, words: valuesInReply(table, quantity, pdu), caption, simulated };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export function ReadCard({ selection }: { selection: Selection }): JSX.Element {
  const { target, table, format } = selection;
  const [start, setStart] = useChoice("start");
  const [count, setCount] = useChoice("count");
  const [latest, setLatest] = useState<Selection & { reading: Reading }>();
  const [repeated, setRepeated] = useState<string>();
  // Repeating stops at any change, so that a half-typed address is never polled.
  const question = JSON.stringify([target, table.prefix, format.words, start, count]);
  const readNow = async (): Promise<void> => setLatest({ ...selection, reading: await read(selection, start, count) });
  useRepeated(async () => (repeated === question ? readNow() : setRepeated(undefined)), [repeated, question]);

  const reading = latest?.target === target && latest.table === table ? latest.reading : undefined;
  return (
    <Card title="Read">
      <Form inline onSubmit={readNow}>
        <TextField label="Read from address" mono hint={addressHint(table, start)} value={start} onInput={setStart} />
        <TextField label="Count" mono value={count} onInput={setCount} />
        <Button kind="primary">Read</Button>
        <Checkbox
          label="Keep reading"
          checked={repeated === question}
          onChange={(on) => setRepeated(on ? question : undefined)}
        />
      </Form>
      {reading && "error" in reading && <Notice tone="bad">{reading.error}</Notice>}
      {reading && "words" in reading && (
        <>
          <Values table={table} format={format} start={reading.start} words={reading.words} />
          <p class="hint">
            {reading.caption} {reading.simulated && <Badge tone="warn">Simulated</Badge>}
          </p>
        </>
      )}
    </Card>
  );
}
