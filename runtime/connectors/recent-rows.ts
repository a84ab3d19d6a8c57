// A sink's last few changes, for the job's page.

import type { Field } from "../../plan/types.js";
import { changePrinter } from "../values/printing.js";
import type { ChangeKind, Row } from "../values/value.js";

const RECENT_ROWS = 8;
const LONGEST_RECENT = 300;

export class RecentRows {
  /** A ring buffer. Its rows are printed only when someone looks. */
  private readonly kinds: ChangeKind[] = [];
  private rows: Row[] = [];
  private count = 0;
  private printed: readonly string[] = [];
  private readonly print: ReturnType<typeof changePrinter>;

  constructor(columns: readonly Field[]) {
    this.print = changePrinter(columns);
  }

  add(kind: ChangeKind, row: Row): void {
    const place = this.count++ % RECENT_ROWS;
    this.kinds[place] = kind;
    this.rows[place] = row;
  }

  /** Takes the changes that another thread has printed. */
  addLines(lines: readonly string[]): void {
    this.printed = [...this.take(), ...lines];
  }

  get lines(): string[] {
    const lines = this.rows.map((row, place) => this.print(this.kinds[place]!, row).slice(0, LONGEST_RECENT));
    return [...this.printed, ...lines.splice(this.count % RECENT_ROWS), ...lines].slice(-RECENT_ROWS);
  }

  take(): string[] {
    const { lines } = this;
    [this.rows, this.printed, this.count] = [[], [], 0];
    return lines;
  }
}
