import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { FactoryPreview, FactoryRequest } from "../../api/openapi";
import type { JsonObject } from "../../lib/json";
import { openDialog } from "../../ui/dialog";
import { optionsOf, SelectField, TextField } from "../../ui/fields";
import { ReplaceDialog, type Replacement, usePreview } from "./replace-dialog";

type Scope = NonNullable<FactoryRequest["scope"]>;

const TYPING_PAUSE_MS = 250;
const SCOPES = { routes: { label: "Only the routes" }, all: { label: "Routes and settings" } };
const FORMS = { compact: { label: "Compact, with expressions" }, explicit: { label: "One record a destination" } };

function FactoryDialog(props: { scope: Scope; subnet: string; onClose: () => void }): JSX.Element {
  const [scope, setScope] = useState(props.scope);
  const [subnet, setSubnet] = useState(props.subnet);
  const [form, setForm] = useState<keyof typeof FORMS>("compact");
  const body = { scope, subnet, explicit: form === "explicit" };
  const query = new URLSearchParams({ ...body, explicit: String(body.explicit) }).toString();
  const load = async (): Promise<Replacement> => {
    const { config, diff } = await get<FactoryPreview>(`config/factory?${query}`);
    return { config: config as JsonObject, diff, method: "POST", path: "config/factory", body };
  };
  const preview = usePreview(load, [query], TYPING_PAUSE_MS);
  return (
    <ReplaceDialog title="Return to the factory settings" label="Replace" preview={preview} onClose={props.onClose}>
      <div class="fields">
        <SelectField
          label="Replace"
          hint="The link, the listening addresses, the allowed sources and the console's settings always stay."
          value={scope}
          options={optionsOf(SCOPES)}
          onChange={setScope}
        />
        <TextField
          label="Subnet"
          hint="Requests from MB+ go to this subnet's hosts."
          error={preview.error}
          value={subnet}
          onInput={setSubnet}
        />
        <SelectField label="Form of the routes" value={form} options={optionsOf(FORMS)} onChange={setForm} />
      </div>
    </ReplaceDialog>
  );
}

export function offerFactory(scope: Scope, subnet = "192.168.0"): void {
  openDialog((close) => <FactoryDialog scope={scope} subnet={subnet} onClose={close} />);
}
