// `run --format table`: what a sink's changes add up to.
import { isNumber } from "../../plan/types.js";
import { plainPrinter } from "../../runtime/formats/json/writer.js";
import type { ShownSink } from "../../runtime/operators/context.js";
import {
  type ChangeKind,
  detach,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  valueKey,
} from "../../runtime/values/value.js";
import { shortened } from "../page/plain.js";
import { plural } from "../page/words.js";

/** Of a result that only appends, no more are kept. */
export const MOST_ROWS = 1000;
const LONGEST_CELL = 60;

interface Line {
  row: Row;
}

/** A control character could move the cursor, or worse. */
function harmless(text: string): string {
  return shortened(
    text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (mark) => (/\s/.test(mark) ? " " : "\ufffd")),
    LONGEST_CELL,
  );
}

export class ResultTable {
  /** In order of arrival. An update keeps its line. */
  private readonly lines = new Set<Line>();
  private readonly byValue = new Map<string, Line[]>();
  private vacated: Line | undefined;
  private forgotten = 0;

  constructor(
    private readonly sink: ShownSink,
    private readonly widthOf: (text: string) => number,
  ) {}

  apply(kind: ChangeKind, row: Row): void {
    const { lines } = this;
    if (!this.sink.updates) {
      lines.add({ row: detach(row) });
      if (lines.size > MOST_ROWS) this.forgotten += Number(lines.delete(lines.values().next().value!));
      return;
    }
    const reused = kind === UPDATE_AFTER ? this.vacated : undefined;
    if (this.vacated && !reused) lines.delete(this.vacated);
    this.vacated = undefined;
    const key = valueKey(row);
    const same = this.byValue.get(key) ?? [];
    if (!isRetraction(kind)) {
      const line = Object.assign(reused ?? {}, { row: detach(row) });
      lines.add(line);
      same.push(line);
    } else if (kind === UPDATE_BEFORE) this.vacated = same.pop();
    else lines.delete(same.pop()!);
    if (same.length > 0) this.byValue.set(key, same);
    else this.byValue.delete(key);
  }

  /** At most so many rows: the last of a result that appends, and the first of any other. */
  render(most: number): string[] {
    const { columns, updates } = this.sink;
    const total = this.lines.size - Number(this.vacated !== undefined) + this.forgotten;
    const rows: Row[] = [];
    for (const line of updates ? this.lines : [...this.lines].slice(-most)) {
      if (rows.length === most) break;
      if (line !== this.vacated) rows.push(line.row);
    }
    const printers = columns.map(({ type }) => plainPrinter(type));
    const header = columns.map(({ name }) => harmless(name));
    const body = rows.map((row) =>
      printers.map((print, index) => (row[index] === null ? "null" : harmless(print(row[index]!)))),
    );
    const widths = header.map((_, index) =>
      Math.max(...[header, ...body].map((cells) => this.widthOf(cells[index]!))),
    );
    const padded = (cell: string, index: number): string => {
      const gap = " ".repeat(widths[index]! - this.widthOf(cell));
      return isNumber(columns[index]!.type) ? gap + cell : cell + gap;
    };
    const grid = [header, widths.map((width) => "─".repeat(width)), ...body].map((cells) =>
      cells.map(padded).join("  ").trimEnd(),
    );
    const part =
      rows.length < total ? `, of which these are the ${updates ? "first" : "last"} ${rows.length}` : "";
    return [...grid, `${harmless(this.sink.name)}: ${plural(total, "row")}${part}`];
  }
}
