import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { count } from "../lib/format";
import { Empty, type Tone } from "./surfaces";

export interface Column<Row> {
  title: ComponentChildren;
  cell: (row: Row) => ComponentChildren;
  /** `end` is for figures; `prose` may wrap; `actions` stays in view while the rest scrolls. */
  style?: "mono" | "end" | "prose" | "muted" | "actions";
  /** In a windowed table. Columns without one share the rest. */
  width?: string;
}

interface Props<Row> {
  columns: readonly Column<Row>[];
  /** Undefined while they are loading. */
  rows: readonly Row[] | undefined;
  empty: ComponentChildren;
  rowKey?: (row: Row) => string | number;
  tone?: (row: Row) => Tone | undefined;
  /** A shortcut for the mouse. The row also needs a button for the keyboard. */
  onRowClick?: (row: Row) => void;
  /** Draws only the rows in view, so that thousands stay quick. */
  windowed?: boolean;
  /** In a windowed table, scrolls to this row whenever the object changes. */
  reveal?: { index: number };
}

const ROW_HEIGHT = 36;
const SPARE_ROWS = 10;

export const countColumn = <Row,>(title: string, value: (row: Row) => number): Column<Row> => ({
  title,
  style: "end",
  cell: (row) => count(value(row)),
});

export const actionsColumn = <Row,>(cell: (row: Row) => ComponentChildren): Column<Row> => ({
  title: <span class="unseen">Actions</span>,
  style: "actions",
  cell,
});

export function Table<Row>(props: Props<Row>): JSX.Element {
  const { columns, rows, windowed, reveal } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const [topRow, setTopRow] = useState(0);
  useLayoutEffect(() => {
    if (reveal && scroller.current) scrollToRow(scroller.current, reveal.index);
  }, [reveal]);
  if (!rows?.length) return <Empty>{rows ? props.empty : "Loading…"}</Empty>;

  const span = windowed ? Math.ceil(window.innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS : rows.length;
  const first = Math.max(0, Math.min(topRow - SPARE_ROWS, rows.length - span));
  const drawn = rows.slice(first, first + span);
  const margin = `${first * ROW_HEIGHT}px 0 ${(rows.length - first - drawn.length) * ROW_HEIGHT}px`;
  return (
    <div
      ref={scroller}
      class={windowed ? "table-scroll tall" : "table-scroll"}
      onScroll={(event) => windowed && setTopRow(Math.floor(event.currentTarget.scrollTop / ROW_HEIGHT))}
    >
      <table class={windowed ? "windowed" : undefined} style={{ margin }} aria-rowcount={rows.length + 1}>
        <thead>
          <tr>
            {columns.map((column, index) => (
              <th key={index} class={column.style === "end" ? "end" : undefined} style={{ width: column.width }}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {drawn.map((row, offset) => (
            <TableRow key={props.rowKey?.(row) ?? first + offset} table={props} row={row} index={first + offset} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

function TableRow<Row>({ table, row, index }: { table: Props<Row>; row: Row; index: number }): JSX.Element {
  const tone = table.tone?.(row);
  const onClick = (event: MouseEvent): void => {
    if (!(event.target as Element).closest("a, button, input")) table.onRowClick?.(row);
  };
  return (
    <tr
      class={[tone && `marked ${tone}`, table.onRowClick && "clickable"].filter(Boolean).join(" ")}
      style={{ height: table.windowed ? `${ROW_HEIGHT}px` : undefined }}
      aria-rowindex={index + 2}
      onClick={onClick}
    >
      {table.columns.map((column, position) => (
        <td key={position} class={column.style} onPointerEnter={explainIfCut}>
          {column.cell(row)}
        </td>
      ))}
    </tr>
  );
}

/** A cell that is too narrow for its text shows all of it as a tooltip. */
function explainIfCut({ currentTarget: cell }: { currentTarget: HTMLElement }): void {
  cell.title = cell.scrollWidth > cell.clientWidth ? cell.textContent : "";
}

function scrollToRow(scroller: HTMLElement, index: number): void {
  const top = index * ROW_HEIGHT;
  const inView = top >= scroller.scrollTop && top + 2 * ROW_HEIGHT <= scroller.scrollTop + scroller.clientHeight;
  if (!inView) scroller.scrollTop = top - scroller.clientHeight / 2;
}
