import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { LoginRequest } from "../api/openapi";
import { expired, logIn, me } from "../api/session";
import { draft, hasChanges } from "../draft/draft";
import { href, returnFromLogin } from "../lib/location";
import { useStore } from "../lib/store";
import { Button } from "../ui/button";
import { type Options, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Notice } from "../ui/surfaces";
import { Brand } from "./brand";

type User = LoginRequest["user"];

export function Login(): JSX.Element {
  const guest = useStore(me)?.guest;
  const hasExpired = useStore(expired);
  const [user, setUser] = useState<User>("admin");
  const [password, setPassword] = useState("");
  const main = useRef<HTMLElement>(null);
  useEffect(() => main.current?.querySelector("input")?.focus(), []);

  const users: Options<User> = [["admin", "Admin"], ...(guest === "password" ? [["guest", "Guest"] as const] : [])];
  const submit = async (): Promise<void> => {
    await logIn({ user, password });
    returnFromLogin();
  };
  return (
    <main ref={main} class="login stack">
      <div>
        <Brand name="mbpbridge" detail="Modbus Plus to Ethernet bridge" />
      </div>
      <Card title="Log in">
        {hasExpired && (
          <Notice tone="info">
            Your login has ended.{hasChanges(draft.value) && " Your unsaved changes are kept."}
          </Notice>
        )}
        <Form onSubmit={submit}>
          <SelectField label="User" value={user} options={users} onChange={setUser} />
          <TextField label="Password" password="current-password" required value={password} onInput={setPassword} />
          {user !== "admin" && hasChanges(draft.value) && (
            <Notice tone="warn">Logging in as the guest discards the admin's unsaved changes.</Notice>
          )}
          <Button kind="primary">Log in</Button>
        </Form>
        {guest === "open" && <a href={href("overview")}>Continue as a guest</a>}
      </Card>
      <p class="hint">
        The first start writes a password into the state folder, and the log says where. To set a new one, run{" "}
        <code>mbpbridge passwd</code> on the host.
      </p>
    </main>
  );
}
