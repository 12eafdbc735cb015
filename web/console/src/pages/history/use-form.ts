import { useLayoutEffect, useState } from "preact/hooks";
import type { Period } from "./period";
import { historyHref } from "./search";

interface SearchForm<Filters> {
  typed: Filters;
  period: Period;
  type: (change: Partial<Filters>) => void;
  /** Any period but a custom one is searched at once. */
  choosePeriod: (period: Period) => void;
  search: (change?: Partial<Filters>) => void;
}

/** A form whose search stands in the page's address, so that Back, a reload and a link all work. */
export function useSearchForm<Filters extends Record<string, string>>(
  tab: string,
  filters: Filters,
  period: Period,
): SearchForm<Filters> {
  const [form, setForm] = useState({ typed: filters, period });
  useLayoutEffect(() => setForm({ typed: filters, period }), [JSON.stringify([filters, period])]);
  const open = (typed: Filters, during: Period): void => {
    setForm({ typed, period: during });
    const trimmed = Object.entries(typed).map(([name, text]) => [name, text.trim()]);
    window.location.hash = historyHref(tab, Object.fromEntries(trimmed), during);
  };
  return {
    ...form,
    type: (change) => setForm({ ...form, typed: { ...form.typed, ...change } }),
    choosePeriod: (next) => (next.period === "custom" ? setForm({ ...form, period: next }) : open(form.typed, next)),
    search: (change) => open({ ...form.typed, ...change }, form.period),
  };
}
