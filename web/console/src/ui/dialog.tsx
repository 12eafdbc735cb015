import { type ComponentChildren, createContext, type JSX } from "preact";
import { useContext, useEffect, useId, useLayoutEffect, useRef } from "preact/hooks";
import { onLeaving } from "../lib/location";
import { Store, useStore } from "../lib/store";
import { Button } from "./button";
import { useSubmit } from "./form";

interface Action {
  label: string;
  run: () => unknown;
  /** It cannot be taken back, so only a press of its own button runs it: neither Enter in a field nor a double click. */
  danger?: boolean;
  disabled?: boolean;
}

interface Props {
  title: string;
  wide?: boolean;
  /** The main button. The dialog closes once `run` has succeeded, unless that returns false. */
  action?: Action;
  moreActions?: ComponentChildren;
  onClose: () => void;
  children: ComponentChildren;
}

/** False for a dialog that keeps its contents out of sight. */
const InView = createContext(true);

/** A modal form, open for as long as it is drawn. Enter submits it. Escape and the browser's Back close it. */
export function Dialog({ title, wide, action, moreActions, onClose, children }: Props): JSX.Element {
  const id = useId();
  const element = useRef<HTMLDialogElement>(null);
  const inView = useContext(InView);
  useLayoutEffect(() => {
    const dialog = element.current;
    if (inView) dialog?.showModal();
    // Closing it before it is removed gives the focus back to where it was.
    return () => dialog?.close();
  }, [inView]);
  useEffect(() => onLeaving(onClose), [onClose]);
  const [submit, failure, busy] = useSubmit(async () => {
    if ((await action?.run()) !== false) onClose();
  });

  return (
    <dialog ref={element} class={wide ? "wide" : undefined} aria-labelledby={id} onCancel={onClose}>
      <form onSubmit={action?.danger ? (event) => event.preventDefault() : submit}>
        <h2 id={id} class="dialog-title">
          {title}
        </h2>
        <div class="dialog-body stack">{children}</div>
        <div class="dialog-actions row">
          {failure}
          {moreActions}
          {/* What is under way cannot be cancelled. */}
          <Button onClick={onClose}>{action && !busy ? "Cancel" : "Close"}</Button>
          {action?.danger && (
            <button
              type="button"
              class="button danger"
              aria-busy={busy}
              disabled={action.disabled}
              onClick={(event) => event.detail <= 1 && submit(event)}
            >
              {action.label}
            </button>
          )}
          {action && !action.danger && (
            <Button kind="primary" disabled={action.disabled}>
              {action.label}
            </Button>
          )}
        </div>
      </form>
    </dialog>
  );
}

/** A dialog that belongs to no page. */
interface Opened {
  view: JSX.Element;
  close: () => void;
  hasInput: boolean;
}

/** Only the last one shows. */
const opened = new Store<Opened[]>([]);
/** Those that wait for their user to log in again. */
const suspended = new Store<Opened[]>([]);

function openOnTop(draw: (close: () => void) => JSX.Element, onClosed?: () => void): void {
  const close = (): void => {
    for (const list of [opened, suspended]) list.set(list.value.filter((other) => other !== dialog));
    onClosed?.();
  };
  const dialog: Opened = { view: draw(close), close, hasInput: false };
  opened.set([...opened.value, dialog]);
}

/** Shows a dialog that belongs to no page, in place of any other such. */
export function openDialog(draw: (close: () => void) => JSX.Element): void {
  for (const dialog of opened.value) dialog.close();
  openOnTop(draw);
}

/** Puts a question in front of any open dialog, which comes back afterwards. Closing it unanswered means no. */
export function ask(draw: (answer: (yes: boolean) => void) => JSX.Element): Promise<boolean> {
  return new Promise((resolve) => {
    const answerAnd = (close: () => void) => (yes: boolean) => {
      resolve(yes);
      close();
    };
    openOnTop(
      (close) => draw(answerAnd(close)),
      () => resolve(false),
    );
  });
}

/** Asks before something that cannot be taken back. The focus starts on Cancel, so a stray Enter does nothing. */
export function confirmThen(title: string, body: ComponentChildren, label: string, run: () => unknown): void {
  openDialog((close) => (
    <Dialog title={title} action={{ label, run, danger: true }} onClose={close}>
      {body}
    </Dialog>
  ));
}

/** Closes every dialog, but keeps one out of sight if the user has entered something in it. */
export function suspendDialogs(): void {
  const [first, ...others] = opened.value;
  for (const dialog of others) dialog.close();
  if (first?.hasInput) suspended.set([first]);
  else first?.close();
  opened.set([]);
}

/** Closes what was opened meanwhile. The suspended dialogs come back if `resume`, and close otherwise. */
export function endSuspension(resume: boolean): void {
  for (const dialog of [...opened.value, ...(resume ? [] : suspended.value)]) dialog.close();
  opened.set(suspended.value);
  suspended.set([]);
}

export function DialogOutlet(): JSX.Element {
  const [waiting, stack] = [useStore(suspended), useStore(opened)];
  return (
    <>
      {[...waiting, ...stack].map((dialog) => (
        <div
          key={dialog}
          onInput={() => {
            dialog.hasInput = true;
          }}
        >
          <InView.Provider value={dialog === stack.at(-1)}>{dialog.view}</InView.Provider>
        </div>
      ))}
    </>
  );
}
