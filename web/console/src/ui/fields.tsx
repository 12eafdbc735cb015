import type { ComponentChildren, JSX } from "preact";
import { useId } from "preact/hooks";

export interface Labelled {
  label: string;
  hint?: string;
  error?: string;
  warning?: string;
  name?: string;
}

interface ControlAttributes {
  id: string;
  name?: string;
  "aria-invalid": boolean;
  "aria-describedby": string;
}

type FieldProps = Labelled & { children: (attributes: ControlAttributes) => ComponentChildren };

function Field({ label, hint, error, warning, name, children }: FieldProps): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, name, "aria-invalid": Boolean(error), "aria-describedby": `${id}-note` })}
      {(error || warning || hint) && (
        <p id={`${id}-note`} class={error ? "field-error" : warning ? "field-warning" : "hint"}>
          {error || warning || hint}
        </p>
      )}
    </div>
  );
}

interface TextProps extends Labelled {
  value: string;
  onInput: (value: string) => void;
  placeholder?: string;
  mono?: boolean;
  required?: boolean;
  password?: "current-password" | "new-password";
}

export function TextField({ value, onInput, placeholder, mono, required, password, ...rest }: TextProps): JSX.Element {
  return (
    <Field {...rest}>
      {(attributes) => (
        <input
          {...attributes}
          {...(password ? { type: "password" } : { type: "text" })}
          class={mono ? "mono" : undefined}
          autocomplete={password ?? "off"}
          spellcheck={false}
          required={required}
          placeholder={placeholder}
          value={value}
          onInput={(event) => onInput(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export type Options<T extends string> = readonly (readonly [value: T, label: string])[];

/** The options of a table whose entries have labels. */
export const optionsOf = <T extends string>(table: Record<T, { label: string }>): Options<T> =>
  (Object.keys(table) as T[]).map((key) => [key, table[key].label]);

interface SelectProps<T extends string> extends Labelled {
  value: T;
  options: Options<T>;
  onChange: (value: T) => void;
}

export function SelectField<T extends string>({ value, options, onChange, ...rest }: SelectProps<T>): JSX.Element {
  return (
    <Field {...rest}>
      {(attributes) => (
        <select {...attributes} value={value} onChange={(event) => onChange(event.currentTarget.value as T)}>
          {options.map(([option, label]) => (
            <option key={option} value={option}>
              {label}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

interface CheckProps {
  label: ComponentChildren;
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, checked, onChange }: CheckProps): JSX.Element {
  return (
    <label class="check">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} />
      {label}
    </label>
  );
}
