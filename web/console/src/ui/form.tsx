import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { useAction } from "./button";
import { Notice } from "./surfaces";
import { messageOf } from "./toasts";

/** The submit handler of a form that runs `action`, a notice to draw if that failed, and whether it is running. */
export function useSubmit(
  action: () => unknown,
): [submit: (event: Event) => void, failure: ComponentChildren, busy: boolean] {
  const [failure, setFailure] = useState("");
  const [busy, run] = useAction(action, (error) => setFailure(messageOf(error)));
  const submit = (event: Event): void => {
    event.preventDefault();
    setFailure("");
    void run();
  };
  return [submit, failure && <Notice tone="bad">{failure}</Notice>, busy];
}

interface Props {
  /** The fields stand in one row with the button. */
  inline?: boolean;
  onSubmit: () => unknown;
  children: ComponentChildren;
}

export function Form({ inline, onSubmit, children }: Props): JSX.Element {
  const [submit, failure] = useSubmit(onSubmit);
  return (
    <form class="stack" onSubmit={submit}>
      {inline ? <div class="inline-form">{children}</div> : children}
      {failure}
    </form>
  );
}
