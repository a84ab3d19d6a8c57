import { wholeDigits } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import {
  asDecimal,
  type DataType,
  INTEGER_BITS,
  isExactNumber,
  isInteger,
  isNested,
  isText,
  isTimestamp,
  MAX_LENGTH,
} from "../../../plan/types.js";
import { textPrinter } from "../../values/cast-text.js";
import { castFunction, converterOf } from "../../values/conversions.js";
import { isFine } from "../../values/time.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import type { Generator } from "./generator.js";
import { typeScriptCast } from "./typescript-casts.js";

/** Whether every value of one type is, as it stands, the same value of the other. */
function needsNoWork(from: DataType, to: DataType): boolean {
  if (from.kind === "NULL") return true;
  if (isText(from) && to.kind === "VARCHAR") return to.length === MAX_LENGTH;
  if (isInteger(from) && isInteger(to)) return INTEGER_BITS[from.kind] <= INTEGER_BITS[to.kind];
  if (isExactNumber(from) && to.kind === "DECIMAL") {
    return asDecimal(from).scale === to.scale && wholeDigits(from) <= wholeDigits(to);
  }
  if (to.kind === "DOUBLE" && isInteger(from)) return from.kind !== "BIGINT";
  if (isTimestamp(from) && to.kind === from.kind)
    return isFine(from) === isFine(to) && from.precision <= to.precision;
  return typeName(from) === typeName(to) || (from.kind === "FLOAT" && to.kind === "DOUBLE");
}

export function convert(
  operand: Operand,
  to: DataType,
  context: ExpressionContext,
  lenient = false,
): Operand {
  if (needsNoWork(operand.type, to)) return { ...operand, type: to };
  const own = typeScriptCast(operand.type, to, context.setting, lenient);
  if (operand.constant !== undefined && operand.constant !== null && !isNested(to)) {
    const convertConstant =
      typeScriptCast(operand.type, to, context.setting, true) ?? converterOf(operand.type, to, context.zone);
    const folded = convertConstant(operand.constant as never);
    // A constant that cannot be cast fails the job only if a row gets that far.
    if (folded !== undefined) return context.literal(folded, to);
  }
  const cast = castFunction(operand.type, to, context.zone, lenient, own);
  return context.strict(
    to,
    [operand],
    context.code.call(cast, operand.code),
    lenient || to.kind === "DECIMAL",
  );
}

/** Before Flink 1.15 a cast never failed, and paid no heed to the length of its type. */
function legacyCast(operand: Operand, to: DataType, context: ExpressionContext): Operand {
  if (isText(to) && !isText(operand.type)) {
    return context.strict(
      to,
      [operand],
      context.code.call(textPrinter(operand.type, context.zone, true), operand.code),
    );
  }
  return {
    ...convert(
      operand,
      "length" in to ? { ...to, length: MAX_LENGTH, kind: isText(to) ? "VARCHAR" : "VARBINARY" } : to,
      context,
      true,
    ),
    type: to,
  };
}

function cast(lenient: boolean): Generator {
  return (call, context) => {
    const operand = context.generate(call.operands[0]!);
    const isLegacy = context.setting.options.get("table.exec.legacy-cast-behaviour") === "ENABLED";
    return isLegacy ? legacyCast(operand, call.type, context) : convert(operand, call.type, context, lenient);
  };
}

export const castGenerators = { CAST: cast(false), TRY_CAST: cast(true) } as const;
