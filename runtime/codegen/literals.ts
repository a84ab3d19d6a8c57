import { damaged } from "../../plan/codec.js";
import { quote } from "../../plan/diagnostics.js";
import type { LiteralValue } from "../../plan/expressions.js";
import { typeName } from "../../plan/type-text.js";
import { type DataType, isBinary, isInterval, isText, MAX_PRECISION, STRING } from "../../plan/types.js";
import { converterOf } from "../values/conversions.js";
import { parseDecimal } from "../values/decimals.js";
import { parseSqlTime } from "../values/time-text.js";
import type { Value } from "../values/value.js";
import { Zone } from "../values/zones.js";

/** The runtime's form of a literal in a plan. */
export function literalValue(written: LiteralValue, type: DataType): Value {
  if (written === null) return null;
  return (
    parseLiteral(written, type) ?? damaged(`${quote(String(written))} is not a ${typeName(type)} literal.`)
  );
}

function parseLiteral(written: string | boolean, type: DataType): Value | undefined {
  if (typeof written === "boolean") return type.kind === "BOOLEAN" ? written : undefined;
  if (isText(type) || type.kind === "SYMBOL") return written;
  if (isBinary(type)) return Buffer.from(written, "base64").toString("latin1");
  if (isInterval(type)) return parseDecimal(written, MAX_PRECISION, 0);
  if (type.kind === "TIME") return parseSqlTime(written);
  return converterOf(STRING, type, Zone.named("UTC"))(written as never);
}
