import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/client";
import { inForce } from "../../draft/draft";
import { asText, valueAt } from "../../lib/json";
import { href } from "../../lib/location";
import { useStore } from "../../lib/store";
import { Button } from "../../ui/button";
import { optionsOf, SelectField, TextField } from "../../ui/fields";
import { Form } from "../../ui/form";
import { Card, Notice } from "../../ui/surfaces";
import { reportAtLength, reportDone } from "../../ui/toasts";

const USERS = { admin: { label: "Admin" }, guest: { label: "Guest" } };

/** Why the guest's password would not be asked for, by the value of `web.guest`. */
const GUEST_HINTS: Record<string, string> = {
  off: "Guests are off, so nobody can log in with the guest's password.",
  open: "Guests get in without a login, so nobody is asked for the guest's password.",
};

export function Passwords(): JSX.Element {
  const [user, setUser] = useState<keyof typeof USERS>("admin");
  const [password, setPassword] = useState("");
  const [repeated, setRepeated] = useState("");
  const guestAccess = asText(valueAt(useStore(inForce)?.base, ["web", "guest"])) || "off";
  const hint = user === "guest" ? GUEST_HINTS[guestAccess] : undefined;
  const submit = async (): Promise<void> => {
    if (password !== repeated) throw new Error("The two passwords differ.");
    await call("PUT", `users/${user}/password`, { body: { password } });
    setPassword("");
    setRepeated("");
    if (hint) reportAtLength("warn", `The guest's password has changed. ${hint}`);
    else reportDone(`The ${user}'s password has changed.`);
  };
  return (
    <Card title="Passwords" subtitle="A change ends that user's other logins. Whether guests get in is under Settings.">
      <Form inline onSubmit={submit}>
        <SelectField label="User" value={user} options={optionsOf(USERS)} onChange={setUser} />
        <TextField
          label="New password"
          hint="At least 8 characters"
          password="new-password"
          required
          value={password}
          onInput={setPassword}
        />
        <TextField label="The same again" password="new-password" required value={repeated} onInput={setRepeated} />
        <Button>Change password</Button>
      </Form>
      {hint && (
        <Notice tone="warn">
          {hint} To change that, set Guest to “password” in the <a href={href("settings/web")}>console's settings</a>.
        </Notice>
      )}
    </Card>
  );
}
