import { quote } from "../../plan/diagnostics.js";
import type { SinkNode } from "../../plan/nodes/index.js";
import { tableName } from "../../plan/tables.js";
import { typeName } from "../../plan/type-text.js";
import { type Field, isBinary, isText, MAX_LENGTH } from "../../plan/types.js";
import { type Code, codesOf, type Operand } from "../codegen/code.js";
import { type Js, joinJs, js } from "../codegen/js.js";
import { DataError } from "../errors.js";
import type { OperatorContext } from "../operators/context.js";
import type { Sink, SinkWriter } from "../operators/roles.js";
import { upsertMaterializer } from "../operators/upsert-materializer.js";
import { changePrinter } from "../values/printing.js";
import { fitLength } from "../values/text.js";
import type { ChangeKind, Row } from "../values/value.js";
import { writerOf } from "./index.js";

const RECENT_ROWS = 8;
const LONGEST_RECENT = 300;

/** Enforces the table's constraints, and hands rows to its connector. */
export function sink(node: SinkNode, context: OperatorContext): Sink {
  const { table } = node.dynamicTableSink;
  const { options, counters } = context;
  const {
    write: writeRow,
    awaits,
    ...lifecycle
  }: SinkWriter = context.replay?.write ? { write: context.replay.write } : writerOf(node, context);
  const materializer = node.requireUpsertMaterialize
    ? upsertMaterializer(node, context.state, writeRow)
    : undefined;
  const write = materializer?.write ?? writeRow;

  /** A ring buffer of the last rows, for the job's page. */
  const recent = { kinds: [] as ChangeKind[], rows: [] as Row[], count: 0 };
  const print = changePrinter(table.columns);

  function take(kind: ChangeKind, row: Row): void {
    const place = recent.count++ % RECENT_ROWS;
    recent.kinds[place] = kind;
    recent.rows[place] = row;
    write(kind, row);
    counters.written++;
  }

  function recentLines(): string[] {
    const lines = recent.rows.map((row, place) => print(recent.kinds[place]!, row).slice(0, LONGEST_RECENT));
    return [...lines.splice(recent.count % RECENT_ROWS), ...lines];
  }

  function enforceNotNull(column: Field, value: Operand, kind: Js, code: Code, dropRow: Js): void {
    if (column.type.nullable || !value.nullable) return;
    const fail = (): never => {
      throw new DataError(
        `the column ${quote(column.name)} of ${tableName(table)} is NOT NULL, but a row has null in it.`,
        "Make the column nullable, filter the rows, or set table.exec.sink.not-null-enforcer to DROP.",
      );
    };
    const drops = options.get("table.exec.sink.not-null-enforcer") === "DROP";
    code.block(js`if (${value.code} === null)`, () => {
      if (drops) code.line(js`${code.constant(counters)}.skipped++;`, dropRow);
      // A row that is taken back has passed once, and can have a null only in a metric that an edit added.
      else code.line(js`if ((${kind} & 1) === 0) ${code.call(fail)};`);
    });
  }

  function enforceLength({ name, type }: Field, value: Operand, code: Code): Js {
    const mode = options.get("table.exec.sink.type-length-enforcer");
    if (mode === "IGNORE" || !(isText(type) || isBinary(type)) || type.length === MAX_LENGTH)
      return value.code;
    const padding = { CHAR: " ", BINARY: "\0", VARCHAR: "", VARBINARY: "" }[type.kind];
    const fit = (text: string | null): string | null => {
      const fitted = text === null ? null : fitLength(text, type.length, padding);
      if (mode === "TRIM_PAD" || fitted === text) return fitted;
      throw new DataError(`${quote(text!)} does not fit the ${typeName(type)} column ${quote(name)}.`);
    };
    return code.call(fit, value.code);
  }

  return {
    ...lifecycle,
    ...(materializer?.settle && {
      watermark: materializer.settle,
      inputEnded: materializer.settle,
      open() {
        materializer.open?.();
        return lifecycle.open?.();
      },
      flush() {
        materializer.flush?.();
        lifecycle.flush?.();
      },
    }),
    writeOwed(kind, row) {
      writeRow(kind, row);
      counters.written++;
    },
    report: () => ({
      awaits: awaits?.(),
      recent: recentLines(),
    }),
    consume({ kind, columns }, code) {
      code.escapable("written", (dropRow) => {
        table.columns.forEach((column, index) => {
          enforceNotNull(column, columns[index]!, kind, code, dropRow);
        });
        const values = table.columns.map((column, index) => enforceLength(column, columns[index]!, code));
        values.push(...codesOf(columns.slice(values.length)));
        code.line(js`${code.call(take, kind, js`[${joinJs(values, ", ")}]`)};`);
      });
    },
  };
}
