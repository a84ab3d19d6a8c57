// The operators that keep nothing.

import type { CalcNode, NodeOf } from "../../plan/nodes/index.js";
import { Code, codesOf } from "../codegen/code.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { joinJs, js } from "../codegen/js.js";
import { INSERT, type Row, UPDATE_BEFORE } from "../values/value.js";
import type { OperatorContext } from "./context.js";
import type { Processor, Source } from "./roles.js";

export function calc({ condition, projection }: CalcNode, context: OperatorContext): Processor {
  return {
    consume({ kind, columns }, code) {
      const expressions = new ExpressionCode(
        code,
        columns,
        context,
        condition ? [condition, ...projection] : projection,
      );
      const project = (): void => {
        context.output.inline(
          { kind, columns: projection.map((value) => expressions.generate(value)) },
          code,
        );
      };
      if (condition) code.block(js`if (${expressions.generate(condition).code} === true)`, project);
      else project();
    },
  };
}

export function dropUpdateBefore(_node: unknown, { output }: OperatorContext): Processor {
  return {
    consume: (row, code) =>
      code.block(js`if (${row.kind} !== ${UPDATE_BEFORE})`, () => output.inline(row, code)),
  };
}

export function expand({ projects }: NodeOf<"stream-exec-expand_1">, context: OperatorContext): Processor {
  const emit = context.output.byColumns();
  return {
    consume({ kind, columns }, code) {
      const expressions = new ExpressionCode(code, columns, context);
      for (const projection of projects) {
        code.line(
          js`${code.call(emit, kind, ...codesOf(projection.map((value) => expressions.generate(value))))};`,
        );
      }
    },
  };
}

/** On one thread, every key is already where it belongs. */
export function exchange(_node: unknown, { output }: OperatorContext): Processor {
  return { consume: (row, code) => output.inline(row, code) };
}

/** Calls its consumers instead of fusing them, which would copy their code for each input. */
export function union(_node: unknown, { output }: OperatorContext): Processor {
  const emit = output.byColumns();
  return { consume: (row, code) => code.line(js`${code.call(emit, row.kind, ...codesOf(row.columns))};`) };
}

export function values({ tuples }: NodeOf<"stream-exec-values_1">, context: OperatorContext): Source {
  const rows = tuples.map((tuple) => {
    const code = new Code("tuple");
    const expressions = new ExpressionCode(code, [], context);
    code.line(js`return [${joinJs(codesOf(tuple.map((value) => expressions.generate(value))), ", ")}];`);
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
