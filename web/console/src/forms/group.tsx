import type { ComponentChildren, JSX } from "preact";
import { messagesOf, type Setting } from "./setting";

interface Props {
  setting: Setting;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

/** A box around the parts of one setting, with the errors that concern it as a whole. */
export function Group({ setting, actions, children }: Props): JSX.Element {
  const { label, schema, errors, warnings = [], pointer } = setting;
  const own = messagesOf(errors.filter((error) => error.at === pointer));
  const warning = messagesOf(warnings.filter(({ at }) => at === pointer));
  return (
    <fieldset class="group stack wide" name={pointer} aria-label={label}>
      <div class="row">
        <div class="grow">
          <h3>{label}</h3>
          {schema.description && <p class="hint">{schema.description}</p>}
          {own && <p class="field-error">{own}</p>}
          {warning && <p class="field-warning">{warning}</p>}
        </div>
        {actions}
      </div>
      {children}
    </fieldset>
  );
}
