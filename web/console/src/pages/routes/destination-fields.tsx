import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { Group } from "../../forms/group";
import { childOf, entriesOf, type Setting } from "../../forms/setting";
import { Members, PresenceSwitch } from "../../forms/setting-field";
import { isObject, type Json, type JsonObject, withValue } from "../../lib/json";
import { SelectField } from "../../ui/fields";
import type { DestinationKind } from "./tables";

interface Props {
  /** A record, or its backup. */
  setting: Setting;
  kinds: readonly DestinationKind[];
}

export const keysOf = (kinds: readonly DestinationKind[]): string[] => kinds.flatMap(({ keys }) => keys);

/** A choice of the kind of destination, and the keys of that kind. A kind that is chosen again has its values back. */
export function DestinationFields({ setting, kinds }: Props): JSX.Element {
  const value = isObject(setting.value) ? setting.value : {};
  // The choice counts only while no key says what it is.
  const [chosen, setChosen] = useState<DestinationKind>();
  const written = kinds.find(({ keys }) => keys[0] in value);
  if (written && written !== chosen) setChosen(written);
  const kind = written ?? chosen ?? kinds[0];
  const left = useRef(new Map<DestinationKind | undefined, JsonObject>()).current;
  const choose = (label: string): void => {
    const next = kinds.find((other) => other.label === label);
    left.set(kind, value);
    setChosen(next);
    const earlier = Object.entries(left.get(next) ?? {}).filter(([key]) => next?.keys.includes(key));
    const fits = ([key]: [string, Json]): boolean => !keysOf(kinds).includes(key) || !!next?.keys.includes(key);
    setting.onChange(Object.fromEntries([...earlier, ...Object.entries(value).filter(fits)]));
  };
  return (
    <>
      <div class="fields">
        <SelectField
          label="Goes to"
          value={kind?.label ?? ""}
          options={kinds.map(({ label }) => [label, label])}
          onChange={choose}
        />
      </div>
      <Members setting={setting} keys={kind?.keys ?? []} />
    </>
  );
}

export function BackupFields({ setting, kinds }: Props): JSX.Element {
  const backup = childOf(setting, "backup", setting.schema.properties?.backup ?? {});
  const ownKeys = Object.keys(backup.schema.properties ?? {}).filter((key) => !keysOf(kinds).includes(key));
  return (
    <Group setting={backup} actions={<PresenceSwitch setting={backup} />}>
      {backup.value !== undefined && (
        <>
          <DestinationFields setting={backup} kinds={kinds} />
          <Members setting={backup} keys={ownKeys} />
        </>
      )}
    </Group>
  );
}

/** Removing the last entry takes the key out, since an empty list would refuse every request. */
export function RegisterFields({ setting }: { setting: Setting }): JSX.Element {
  const onChange = (value: Json | undefined): void => {
    const record = value as JsonObject;
    const isEmpty = entriesOf({ ...setting, value: record.registers }).length === 0;
    setting.onChange(isEmpty ? withValue(record, ["registers"], undefined) : record);
  };
  return <Members setting={{ ...setting, onChange }} keys={["registers"]} />;
}
