import { Store, useStore } from "./store";

/** Where the user is: "#/routes/lookup?record=3" is the page "routes" with the tab "lookup". */
export interface Location {
  page: string;
  tab: string;
  query: URLSearchParams;
}

function parse(): Location {
  const [path = "", query = ""] = window.location.hash.replace(/^#\/?/, "").split("?");
  const [page = "", tab = ""] = path.split("/");
  return { page, tab, query: new URLSearchParams(query) };
}

const current = new Store(parse());
/** The latest address other than the login's, which is only ever a detour. */
const place = new Store(current.value.page === "login" ? "" : window.location.hash);
window.addEventListener("hashchange", () => {
  current.set(parse());
  if (current.value.page !== "login") place.set(window.location.hash);
});

/** Calls `listener` when the user goes elsewhere, until the returned function is called. */
export const onLeaving = (listener: () => void): (() => void) => place.subscribe(listener);

export function returnFromLogin(): void {
  if (current.value.page === "login") window.location.replace(place.value || "#");
}

export const useLocation = (): Location => useStore(current);

export function href(path: string, query: Record<string, string | number> = {}): string {
  const text = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)])).toString();
  return `#/${path}${text && `?${text}`}`;
}

export function go(path: string, query?: Record<string, string | number>): void {
  window.location.hash = href(path, query);
}
