// A test's input, checked and put in the runtime's form.

import { type Catalog, metadataColumns } from "../compiler/typescript/steps/catalog.js";
import { refuse } from "../plan/diagnostics.js";
import { tableName } from "../plan/tables.js";
import { type Field, rowOf } from "../plan/types.js";
import { fromJavaScript, Misfit } from "../runtime/values/javascript.js";
import { INSERT, isRetraction, type Row, valueKey } from "../runtime/values/value.js";
import { expectData, type TableStep } from "../sdk/steps.js";
import { type Event, eventOf } from "./events.js";

export interface Cue {
  readonly table: TableStep;
  /** As the plan has it. */
  readonly name: string;
  readonly event: Event;
  /** For a change. */
  readonly row: Row;
  /** Such as "item 2 given to orders". */
  readonly place: string;
}

export class Script {
  readonly cues: Cue[] = [];
  readonly tables = new Set<string>();
  private readonly changing = new Set<TableStep>();
  private readonly present = new Map<string, number>();
  private clock = 0;

  constructor(inputs: readonly unknown[], catalog: Catalog) {
    if (!Array.isArray(inputs))
      refuse("bad-argument", "run takes a list of inputs, such as [orders.given([…])].");
    inputs.forEach((input, position) => {
      const { table, events } = expectData(input, "test input", `input ${position + 1}`);
      const name = tableName({ path: catalog.pathOf(table.name) });
      this.tables.add(name);
      events.forEach((given, index) => {
        const cue = { table, name, event: eventOf(given), place: `item ${index + 1} given to ${name}` };
        this.cues.push({ ...cue, row: this.check(cue) });
      });
    });
  }

  readonly hasChanges = (table: TableStep): boolean => this.changing.has(table.declared ?? table);

  private check({ table, name, event, place }: Omit<Cue, "row">): Row {
    if (event.type === "watermark" && !table.watermark)
      refuse("bad-argument", `${place} is a watermark, but the table has none.`);
    if (event.type === "processingTime") {
      if (event.at < this.clock) refuse("bad-argument", `${place} would turn the clock back.`);
      this.clock = event.at;
    }
    if (event.type !== "change") return [];
    const row = rowIn(event.row, table, place);
    if (event.kind !== INSERT) this.changing.add(table);
    const key = `${name} ${valueKey(row)}`;
    const copies = (this.present.get(key) ?? 0) + (isRetraction(event.kind) ? -1 : 1);
    // A changelog with a key may repeat itself.
    if (copies < 0 && table.primaryKey.length === 0)
      refuse("bad-argument", `${place} takes back a row that the table does not have.`);
    this.present.set(key, copies);
    return row;
  }
}

export function givenColumns(table: TableStep): Field[] {
  return [...table.columns, ...metadataColumns(table)];
}

function rowIn(given: unknown, table: TableStep, place: string): Row {
  try {
    return fromJavaScript({ ...rowOf(givenColumns(table)), nullable: false })(given) as Row;
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    return refuse("bad-argument", `${place}: ${error.path.slice(1) || "it"} ${error.problem}.`);
  }
}
