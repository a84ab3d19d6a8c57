// A step whose result may differ from one time to the next, such as a lookup or now(), remembers what it gave for each
// row of an updating input. It takes back just that.

import type { PlanNode } from "../../plan/nodes/index.js";
import { retentionOfResults } from "../../plan/state/remembered.js";
import { STRING } from "../../plan/types.js";
import { js } from "../codegen/js.js";
import { ownedRow, passingRow } from "../codegen/rows.js";
import { plainField } from "../state/state.js";
import { type ChangeKind, isRetraction, type Row, valueKey } from "../values/value.js";
import type { OperatorContext } from "./context.js";
import type { Processor } from "./roles.js";

export interface Results {
  keep(input: Row, given: readonly Row[]): void;
  /** Undefined for a row that came before the job remembered any, which is then worked out again. */
  takeBack(input: Row): readonly Row[] | undefined;
}

/** Undefined for a node that need not remember. */
export function resultsOf(node: PlanNode, { plan, state }: OperatorContext): Results | undefined {
  const retention = retentionOfResults(plan).get(node);
  if (retention === undefined) return undefined;
  const table = state.keyed({
    name: "results",
    key: [STRING],
    fields: [plainField(js`given`, null)],
    retention,
  });
  return {
    keep(input, given) {
      const entry = table.open(valueKey(input));
      if (entry.given) (entry.given as Row[][]).push(given as Row[]);
      else entry.given = [given as Row[]];
    },
    takeBack(input) {
      const key = valueKey(input);
      if (!table.find(key)) return undefined;
      const entry = table.open(key);
      const each = entry.given as Row[][];
      const given = each.pop();
      if (each.length === 0) table.remove(entry);
      return given;
    },
  };
}

/** For an operator that gives its rows at once. */
export function remembering<Node extends PlanNode>(
  create: (node: Node, context: OperatorContext) => Processor,
): typeof create {
  return (node, context) => {
    const results = resultsOf(node, context);
    if (!results) return create(node, context);
    const emit = context.output.byRow();
    let given: Row[] = [];
    const collect = (row: Row): number => given.push(row);
    const inner = create(node, {
      ...context,
      output: {
        ...context.output,
        inline: ({ columns }, code) => code.line(js`${code.call(collect, ownedRow(columns, code))};`),
      },
    });

    function tookBack(kind: ChangeKind, input: Row): boolean {
      const rows = isRetraction(kind) ? results!.takeBack(input) : undefined;
      for (const row of rows ?? []) emit(kind, row);
      return rows !== undefined;
    }

    function give(kind: ChangeKind, input: Row): void {
      const rows = given;
      given = [];
      if (!isRetraction(kind)) results!.keep(input, rows);
      for (const row of rows) emit(kind, row);
    }

    return {
      consume(row, code, input) {
        const values = code.local("input", passingRow(row.columns));
        code.block(js`if (!${code.call(tookBack, row.kind, values)})`, () => {
          inner.consume!(row, code, input);
          code.line(js`${code.call(give, row.kind, values)};`);
        });
      },
    };
  };
}
