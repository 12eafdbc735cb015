import { useLayoutEffect } from "preact/hooks";

/**
 * The draft bar comes last on the page, perhaps a whole table away. So while it `isShown`, Ctrl+S calls `review`.
 * When it goes, it hands the focus to the page.
 */
export function useBarKeys(isShown: boolean, review: () => void): void {
  useLayoutEffect(() => {
    if (!isShown) return;
    const onKey = (event: KeyboardEvent): void => {
      if (!(event.ctrlKey || event.metaKey) || event.altKey || event.key.toLowerCase() !== "s") return;
      event.preventDefault();
      if (!document.querySelector("dialog[open]")) review();
    };
    window.addEventListener("keydown", onKey);
    return () => {
      window.removeEventListener("keydown", onKey);
      // Later, when a dialog that closes with it has gone too.
      setTimeout(() => {
        if (document.activeElement === document.body) document.querySelector("main")?.focus({ preventScroll: true });
      });
    };
  }, [isShown]);
}
