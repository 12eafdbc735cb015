import type { JSX } from "preact";

/** Strokes on a 24 by 24 grid. */
const PATHS = {
  overview: "M4 4h6v8H4zM14 4h6v4h-6zM14 12h6v8h-6zM4 16h6v4H4z",
  history: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4l3 2",
  traffic: "M3 12h4l3-7 4 14 3-7h4",
  points: "M5 20v-7M10 20V5M15 20v-10M20 20v-4",
  usage: "M4 5h9v3H4zM9 10.5h11v3H9zM4 16h5v3H4zM14 16h4v3h-4z",
  network: "M3 12h18M7 12V8M17 12V8M12 12v4M5 4h4v4H5zM15 4h4v4h-4zM10 16h4v4h-4z",
  serial: "M3 7h18l-2.5 10h-13zM8 10.5h.01M12 10.5h.01M16 10.5h.01M10 13.5h.01M14 13.5h.01",
  registers: "M4 5h16v14H4zM8 10l2.5 2L8 14M13 15h3",
  routes: "M4 8h15M16 5l3 3-3 3M20 16H5M8 13l-3 3 3 3",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M13 4.5h4v5h-4zM7 14.5h4v5H7z",
  admin: "M12 3l7 3v6c0 4-3 7.5-7 9-4-1.5-7-5-7-9V6z",
  menu: "M4 7h16M4 12h16M4 17h16",
  add: "M12 5v14M5 12h14",
  check: "M5 12.5l4.5 4.5L19 7.5",
  alert: "M12 4l9 16H3zM12 10v4M12 17h.01",
  idle: "M6 12h12",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
