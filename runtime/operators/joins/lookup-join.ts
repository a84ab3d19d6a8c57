// Joins each row with what a table has for its key. Rows wait while their keys are asked for together, and leave in order.

import { inputColumns } from "../../../plan/graph.js";
import type { LookupNode } from "../../../plan/nodes/index.js";
import { addedValues, lookedUpFields, lookupKeysOf } from "../../../plan/nodes/lookup-nodes.js";
import type { TableSource } from "../../../plan/nodes/table-nodes.js";
import type { DataType } from "../../../plan/types.js";
import { Code } from "../../codegen/code.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { js } from "../../codegen/js.js";
import { columnsIn, compileCondition, ownedRow, passingRow } from "../../codegen/rows.js";
import { type ChangeKind, isRetraction, type Row, valueKey } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import { resultsOf } from "../remembered.js";
import type { AsyncProcessor, Lifecycle } from "../roles.js";
import type { LookupCache } from "./lookup-cache.js";

export interface LookupKey {
  /** Its position among the columns that the table gives. */
  readonly column: number;
  /** The type of the values that are looked up. */
  readonly type: DataType;
}

export interface Finder extends Pick<Lifecycle, "open" | "close"> {
  readonly cache?: LookupCache | undefined;
  /** Gives the rows of each key. */
  find(keys: readonly Row[]): Promise<readonly Row[][]>;
}

export type FinderFactory = (
  source: TableSource,
  key: readonly LookupKey[],
  context: OperatorContext,
) => Finder;

interface Question {
  readonly kind: ChangeKind;
  readonly row: Row;
  /** Undefined for a row that can match nothing. */
  readonly key: Row | undefined;
}

/** How many queries' worth of rows are read at a time. */
const QUERIES_IN_A_BATCH = 16;

export function lookupJoin(
  node: LookupNode,
  context: OperatorContext,
  newFinder: FinderFactory,
): AsyncProcessor {
  const { output, options } = context;
  const [input, found, added] = [inputColumns(node), lookedUpFields(node), addedValues(node)];
  const keys = lookupKeysOf(node, input);
  const finder = newFinder(
    node.temporalTable.lookupTableSource,
    keys.map(([column, { type }]) => ({ column, type })),
    context,
  );
  const capacity = options.get("table.exec.async-lookup.buffer-capacity");
  const mayMatch = compileCondition(node.preFilterCondition, [input], context);
  const isWanted = compileCondition(node.filterOnTemporalTable, [found], context);
  const matches = compileCondition(
    node.joinCondition,
    [input, added.map(({ type }) => ({ name: "", type }))],
    context,
  );
  const project = compileProjection();
  const emit = output.byPair(input.length);
  const results = resultsOf(node, context);
  const nothing = added.map(() => null);
  /** Rows, and the watermarks between them. It is empty at every checkpoint. */
  let waiting: (Question | number)[] = [];

  function compileProjection(): (row: Row) => Row {
    const code = new Code("lookedUp");
    const expressions = new ExpressionCode(code, columnsIn(js`row`, found), context);
    code.line(js`return ${passingRow(added.map((value) => expressions.generate(value)))};`);
    return code.compile([js`row`]);
  }

  function ask(kind: ChangeKind, row: Row, key: Row): void {
    waiting.push({ kind, row, key: mayMatch(row) && !key.includes(null) ? key : undefined });
  }

  async function answersTo(
    wanted: ReadonlyMap<string, Row>,
  ): Promise<Map<string, readonly Row[] | undefined>> {
    const answers = new Map([...wanted.keys()].map((text) => [text, finder.cache?.get(text)]));
    const unknown = [...wanted].filter(([text]) => !answers.get(text));
    for (let start = 0; start < unknown.length; start += capacity) {
      const some = unknown.slice(start, start + capacity);
      for (const [index, rows] of (await finder.find(some.map(([, key]) => key))).entries()) {
        const projected = rows.filter((row) => isWanted(row)).map(project);
        answers.set(some[index]![0], projected);
        finder.cache?.set(some[index]![0], projected);
      }
    }
    finder.cache?.trim();
    return answers;
  }

  return {
    maxInFlight: capacity * QUERIES_IN_A_BATCH,
    open: () => finder.open?.(),
    close: () => finder.close?.(),
    consume({ kind, columns }, code) {
      const expressions = new ExpressionCode(code, columns, context);
      const key = keys.map(([, value]) => expressions.generate(value));
      code.line(js`${code.call(ask, kind, ownedRow(columns, code), ownedRow(key, code))};`);
    },
    watermark(time) {
      waiting.push(time);
    },
    async awaitResults() {
      const batch = waiting;
      waiting = [];
      const asked = batch.flatMap((item) =>
        typeof item !== "number" && item.key ? [[valueKey(item.key), item.key] as const] : [],
      );
      const answers = await answersTo(new Map(asked));
      for (const item of batch) {
        if (typeof item === "number") {
          output.watermark(item);
          continue;
        }
        const { kind, row, key } = item;
        const others =
          (isRetraction(kind) && results?.takeBack(row)) ||
          (key ? answers.get(valueKey(key))!.filter((other) => matches(row, other)) : []);
        if (!isRetraction(kind)) results?.keep(row, others);
        for (const other of others.length === 0 && node.joinType === "LEFT" ? [nothing] : others)
          emit(kind, row, other);
      }
    },
  };
}
