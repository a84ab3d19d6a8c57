// The operators that keep nothing.
import type { CalcNode, NodeOf } from "../../plan/nodes/index.js";
import { Code, codesOf } from "../codegen/code.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { INSERT, type Row } from "../values/value.js";
import type { Operator, OperatorContext } from "./operator.js";

export function calc({ condition, projection }: CalcNode, { output, zone }: OperatorContext): Operator {
  return {
    consume(row, code) {
      const context = new ExpressionCode(
        code,
        row.columns,
        zone,
        condition ? [condition, ...projection] : projection,
      );
      const project = (): void => {
        output.inline({ kind: row.kind, columns: projection.map((value) => context.generate(value)) }, code);
      };
      if (condition) code.block(`if (${context.generate(condition).code} === true)`, project);
      else project();
    },
  };
}

/** On one thread, every key is already where it belongs. */
export function exchange(_node: unknown, { output }: OperatorContext): Operator {
  return { consume: (row, code) => output.inline(row, code) };
}

/** Calls its consumers instead of fusing them, which would copy their code for each input. */
export function union(_node: unknown, { output }: OperatorContext): Operator {
  const emit = output.byColumns();
  return { consume: (row, code) => code.line(`${code.call(emit, row.kind, ...codesOf(row.columns))};`) };
}

export function values({ tuples }: NodeOf<"stream-exec-values_1">, context: OperatorContext): Operator {
  const rows = tuples.map((tuple) => {
    const code = new Code("tuple");
    const expressions = new ExpressionCode(code, [], context.zone);
    code.line(`return [${codesOf(tuple.map((value) => expressions.generate(value))).join(", ")}];`);
    return code.compile<() => Row>([]);
  });
  const emit = context.output.byRow();
  const position = context.state.record({ next: 0 });
  return {
    poll(limit) {
      for (const row of rows.slice(position.next, position.next + limit)) {
        emit(INSERT, row());
        position.next++;
        context.counters.read++;
      }
      return position.next < rows.length ? "busy" : "ended";
    },
  };
}
