import { columnsOf, inputColumns } from "../../plan/graph.js";
import type { NodeOf } from "../../plan/nodes/index.js";
import { correlatedCall } from "../../plan/nodes/row-nodes.js";
import type { DataType } from "../../plan/types.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { columnsIn, compileCondition, nullRow } from "../codegen/rows.js";
import type { Row, Value } from "../values/value.js";
import type { Operator, OperatorContext } from "./operator.js";

/** The rows of a collection that is not null. */
function unnester(type: DataType, isNumbered: boolean): (collection: Value) => Row[] {
  const elementType = "element" in type ? type.element : undefined;
  const rowOf = (element: Value): Row | null => {
    if (elementType?.kind !== "ROW") return [element];
    return element === null && isNumbered ? nullRow(elementType.fields) : (element as Row | null);
  };
  const rowsOf = (collection: Value): (Row | null)[] => {
    if (Array.isArray(collection)) return collection.map(rowOf);
    const entries = [...(collection as Map<Value, Value>)];
    if (type.kind === "MAP") return entries;
    return entries.flatMap(([element, count]) =>
      Array.from({ length: count as number }, () => rowOf(element)),
    );
  };
  return (collection) => {
    const rows = rowsOf(collection).filter((row) => row !== null);
    return isNumbered ? rows.map((row, index) => [...row, index + 1]) : rows;
  };
}

/** UNNEST: gives a row for each member of a collection. */
export function correlate(node: NodeOf<"stream-exec-correlate_1">, context: OperatorContext): Operator {
  const call = correlatedCall(node.functionCall, inputColumns(node));
  const collection = call.operands[0]!;
  const added = columnsOf(node).slice(inputColumns(node).length);
  const unnest = unnester(collection.type, call.name.endsWith("ORDINALITY"));
  const passes = compileCondition(node.condition, [added], context);
  const otherwise = node.joinType === "LEFT" ? [nullRow(added)] : [];

  function membersOf(value: Value): readonly Row[] {
    const rows = value === null ? [] : unnest(value).filter((row) => passes(row));
    return rows.length > 0 ? rows : otherwise;
  }

  return {
    consume({ kind, columns }, code) {
      const value = new ExpressionCode(code, columns, context).generate(collection);
      const member = code.name("member");
      code.block(`for (const ${member} of ${code.call(membersOf, value.code)})`, () => {
        context.output.inline({ kind, columns: [...columns, ...columnsIn(member, added)] }, code);
      });
    },
  };
}
