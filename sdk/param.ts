import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import { booleanKind, type OptionKind, parseOption, textKind } from "../plan/options/kinds.js";
import { typeName } from "../plan/type-text.js";
import { type DataType, INTEGER_BITS, isInteger, isNumber, isTemporal, isText } from "../plan/types.js";
import type { ColumnType } from "./column-types.js";
import { currentSession } from "./session.js";
import { expectData } from "./steps.js";

function wholeKind(bits: number): OptionKind<number> {
  const limit = 2 ** Math.min(bits - 1, 53) - 1;
  return {
    expects: `a whole number from -${limit} to ${limit}`,
    parse: (text) => (/^[+-]?\d+$/.test(text) && Math.abs(Number(text)) <= limit ? Number(text) : undefined),
  };
}

const fractionKind: OptionKind<number> = {
  expects: "a number, such as 12.5",
  parse: (text) => (/^[+-]?\d*\.?\d+(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined),
};

const dateKind: OptionKind<Date> = {
  expects: 'a time in UTC, such as "2030-12-31" or "2030-12-31 23:59:59"',
  parse(text) {
    const [, day, clock = "00:00:00"] =
      /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d(?:\.\d{1,3})?)Z?)?$/.exec(text) ?? [];
    const date = new Date(`${day}T${clock}Z`);
    return day && date.toJSON()?.startsWith(day) ? date : undefined;
  },
};

function kindOf(type: DataType): OptionKind<unknown> {
  if (isText(type)) return textKind;
  if (type.kind === "BOOLEAN") return booleanKind;
  if (isInteger(type)) return wholeKind(INTEGER_BITS[type.kind]);
  if (isNumber(type)) return fractionKind;
  if (isTemporal(type) && type.kind !== "TIME") return dateKind;
  return refuse("unsupported", `a parameter of type ${typeName(type)} is not supported.`);
}

/**
 * A value that is fixed when the job is built, with `pipeline build --param NAME=VALUE`.
 *
 * ```ts
 * const least = param("least", t.int(), { default: 100 });
 * ```
 */
export function param<T>(
  name: string,
  type: ColumnType<T>,
  options: { readonly default?: NoInfer<T> } = {},
): T {
  checkKeys("param", options, ["default"]);
  const kind = kindOf(expectData(type, "type", "the type of a parameter"));
  const { given, declared } = currentSession();
  declared.add(name);
  const text = given.get(name);
  if (text !== undefined) return parseOption(`the parameter ${name}`, kind, text) as T;
  if (options.default !== undefined) return options.default;
  return refuse("missing-parameter", `the parameter ${name} has no value.`, {
    hint: `Pass --param ${name}=VALUE, or give it a default.`,
  });
}
