import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { clock, day, roughly } from "../lib/format";
import { useStore } from "../lib/store";
import { isDark } from "../lib/theme";

const HEIGHT = 112;
const MIN_SPAN_SECONDS = 30;

interface Props {
  label: string;
  /** A colour's variable in the style sheet. */
  color: "--accent" | "--bad";
  /** Seconds since 1970. */
  times: number[];
  values: (number | null)[];
  /** What the time axis covers. Without it, as far as `times` go. */
  range?: [number, number];
  /** The index of the point under the pointer, or null. */
  onPoint: (index: number | null) => void;
}

const MINUTE = 60;
const DAY = 24 * 60 * MINUTE;

/** No more exact than the `seconds` between two ticks ask for. */
function tickLabel(time: number, seconds: number): string {
  if (seconds >= DAY) return day(time * 1000).slice(5);
  return clock(time * 1000).slice(0, seconds >= MINUTE ? 5 : undefined);
}

function optionsFor(host: HTMLElement, props: { readonly current: Props }): uPlot.Options {
  const { color, onPoint } = props.current;
  const style = getComputedStyle(host);
  const stroke = style.getPropertyValue(color);
  const axis = { stroke: style.getPropertyValue("--muted"), font: `11px ${style.fontFamily}`, ticks: { show: false } };
  return {
    width: host.clientWidth,
    height: HEIGHT,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    hooks: { setCursor: [(plot) => onPoint(plot.cursor.idx ?? null)] },
    scales: {
      x: { range: ({ data: [times] }) => props.current.range ?? timeRange(times[0], times[times.length - 1]) },
      y: { range: (_plot, _min, max) => [0, max > 0 ? max * 1.2 : 1] },
    },
    series: [{}, { stroke, fill: `${stroke}1f`, width: 1.5, points: { show: false } }],
    axes: [
      {
        ...axis,
        size: 22,
        space: 60,
        grid: { show: false },
        values: (_plot, ticks, _axis, _space, seconds) => ticks.map((time) => tickLabel(time, seconds)),
      },
      {
        ...axis,
        size: 40,
        space: 24,
        grid: { stroke: style.getPropertyValue("--line"), width: 1 },
        values: (_plot, ticks) => ticks.map(roughly),
      },
    ],
  };
}

function timeRange(first?: number, last = Date.now() / 1000): uPlot.Range.MinMax {
  return [Math.min(first ?? last, last - MIN_SPAN_SECONDS), last];
}

/** One value over time. */
export function Chart(props: Props): JSX.Element {
  const host = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const dark = useStore(isDark);
  const latest = useRef(props);
  latest.current = props;

  useEffect(() => {
    const element = host.current as HTMLElement;
    const created = new uPlot(optionsFor(element, latest), [props.times, props.values], element);
    const observer = new ResizeObserver(() => created.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = created;
    return () => {
      observer.disconnect();
      created.destroy();
    };
  }, [dark]);
  useEffect(() => plot.current?.setData([props.times, props.values]), [props.times, props.values]);

  return <div ref={host} class="chart" role="img" aria-label={props.label} />;
}
