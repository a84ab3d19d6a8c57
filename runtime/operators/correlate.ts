import type { Call } from "../../plan/expressions.js";
import { columnsOf, inputColumns } from "../../plan/graph.js";
import type { NodeOf } from "../../plan/nodes/index.js";
import { correlatedCall } from "../../plan/nodes/row-nodes.js";
import { type DataType, typesOf } from "../../plan/types.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { js } from "../codegen/js.js";
import { columnsIn, compileCondition, nullRow, passingRow } from "../codegen/rows.js";
import { UserCaller } from "../functions/user/callers.js";
import type { Row, Value } from "../values/value.js";
import type { OperatorContext } from "./context.js";
import type { Processor } from "./roles.js";

/** The rows of a collection that is not null. */
function unnester(type: DataType, isNumbered: boolean): (args: Row) => Row[] {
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
  return ([collection]) => {
    const rows = rowsOf(collection!).filter((row) => row !== null);
    return isNumbered ? rows.map((row, index) => [...row, index + 1]) : rows;
  };
}

/** For EXCEPT ALL and INTERSECT ALL. */
function replicate([count, ...row]: Row): Row[] {
  return Array.from({ length: Number(count) }, () => row);
}

function rowMaker(
  { name, operands, user, type }: Call,
  { functions }: OperatorContext,
): (args: Row) => Row[] {
  if (user) return new UserCaller(functions, user, typesOf(operands), type).table;
  const rowsOf =
    name === "REPLICATE_ROWS" ? replicate : unnester(operands[0]!.type, name.endsWith("ORDINALITY"));
  return (args) => (args[0] === null ? [] : rowsOf(args));
}

/** Joins each row to those that a table function makes of it. */
export function correlate(node: NodeOf<"stream-exec-correlate_1">, context: OperatorContext): Processor {
  const call = correlatedCall(node.functionCall, inputColumns(node));
  const added = columnsOf(node).slice(inputColumns(node).length);
  const rowsOf = rowMaker(call, context);
  const passes = compileCondition(node.condition, [added], context);
  const otherwise = node.joinType === "LEFT" ? [nullRow(added)] : [];

  function membersOf(args: Row): readonly Row[] {
    const rows = rowsOf(args).filter((row) => passes(row));
    return rows.length > 0 ? rows : otherwise;
  }

  return {
    consume({ kind, columns }, code) {
      const expressions = new ExpressionCode(code, columns, context);
      const args = passingRow(call.operands.map((operand) => expressions.generate(operand)));
      const member = code.name("member");
      code.block(js`for (const ${member} of ${code.call(membersOf, args)})`, () => {
        context.output.inline({ kind, columns: [...columns, ...columnsIn(member, added)] }, code);
      });
    },
  };
}
