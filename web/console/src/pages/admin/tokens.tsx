import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call, get, postOnce } from "../../api/client";
import type { NewToken, Token } from "../../api/openapi";
import { me } from "../../api/session";
import { useStatus } from "../../api/status";
import { usePoll } from "../../api/use-poll";
import { dateAndTime } from "../../lib/format";
import { Button } from "../../ui/button";
import { confirmThen, Dialog, openDialog } from "../../ui/dialog";
import { optionsOf, SelectField, TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Card, Notice } from "../../ui/surfaces";
import { actionsColumn, type Column, Table } from "../../ui/table";

const ROLES = { guest: { label: "Read only" }, admin: { label: "Admin" } };

const askToRevoke = ({ id, name }: Token): void =>
  confirmThen(`Revoke “${name}”?`, "Whatever uses this token loses its access at once.", "Revoke", () =>
    call("DELETE", `tokens/${id}`),
  );

const COLUMNS: Column<Token>[] = [
  { title: "Name", style: "prose", cell: (row) => row.name },
  { title: "Rights", cell: (row) => ROLES[row.role].label },
  { title: "Made", cell: (row) => dateAndTime(row.created) },
  { title: "Last used", cell: (row) => (row.last_used ? dateAndTime(row.last_used) : "Not since the start") },
  actionsColumn((row) => (
    <Button compact label={`Revoke ${row.name}`} onClick={() => askToRevoke(row)}>
      Revoke
    </Button>
  )),
];

function showOnce({ name, token }: NewToken): void {
  // The reply may have taken longer than the login lasted.
  if (me.value?.role !== "admin") return;
  openDialog((close) => (
    <Dialog title={`Token “${name}”`} onClose={close}>
      <p>
        Copy it now: it is not shown again. Send it as <code>Authorization: Bearer TOKEN</code>.
      </p>
      <input class="mono" aria-label="Token" readOnly value={token} onFocus={(event) => event.currentTarget.select()} />
    </Dialog>
  ));
}

const simplified = (name: string): string => name.trim().replace(/\s+/g, " ").toLowerCase();

export function Tokens(): JSX.Element {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Token["role"]>("guest");
  const trouble = useStatus().warnings.find((warning) => warning.includes("tokens.json"));
  const submit = async (): Promise<void> => {
    // The audit log and this list know a token only by its name.
    const isTaken = (await get<Token[]>("tokens")).some((token) => simplified(token.name) === simplified(name));
    if (isTaken) throw new Error(`There is already a token named “${name.trim()}”. Choose another name.`);
    showOnce(await postOnce<NewToken>("tokens", { name: name.trim(), role }));
    setName("");
  };
  return (
    <Card title="Tokens" subtitle="Long-lived logins for monitors and scripts." flush>
      <div class="toolbar stack">
        {trouble && <Notice tone="bad">The file of tokens is damaged or cannot be read: {trouble}</Notice>}
        <Form inline onSubmit={submit}>
          <TextField label="Token name" required placeholder="e.g. Prometheus" value={name} onInput={setName} />
          <SelectField label="Rights" value={role} options={optionsOf(ROLES)} onChange={setRole} />
          <Button>Make token</Button>
        </Form>
      </div>
      <Table
        columns={COLUMNS}
        rows={usePoll<Token[]>("tokens")}
        rowKey={(row) => row.id}
        empty={trouble ? "The tokens cannot be listed." : "There are no tokens."}
      />
    </Card>
  );
}
