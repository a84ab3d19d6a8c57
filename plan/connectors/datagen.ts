// The options of the datagen connector. Which there are depends on the table's columns.

import { quote, refuse } from "../diagnostics.js";
import { missing } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  numberKind,
  type OptionDeclaration,
  type OptionKind,
  Options,
  parseOption,
} from "../options/kinds.js";
import { hasPlaceholder } from "../options/placeholders.js";
import { typeName } from "../type-text.js";
import {
  type DataType,
  type Field,
  INTEGER_BITS,
  isBinary,
  isInteger,
  isInterval,
  isNested,
  isNumber,
  isText,
  isTimestamp,
  MAX_LENGTH,
} from "../types.js";
import type { ConnectorDeclaration } from "./declaration.js";

export interface RandomValues {
  readonly kind: "random";
  readonly type: DataType;
  readonly nullRate: number;
  /** A whole number if the column is an integer. */
  readonly min: number | bigint;
  readonly max: number | bigint;
  /** The length of text, bytes or a collection. */
  readonly length: number;
  readonly isLengthVariable: boolean;
  /** How far before the clock a timestamp may be, in milliseconds. */
  readonly maxPast: number;
  readonly members: readonly RandomValues[];
}

export interface Sequence {
  readonly kind: "sequence";
  readonly type: DataType;
  readonly start: bigint;
  readonly end: bigint;
}

export interface DatagenSpec {
  readonly name: "datagen";
  readonly rowsPerSecond: number;
  /** Infinity if the rows never end. */
  readonly rowCount: number;
  readonly columns: readonly (RandomValues | Sequence)[];
}

const LONGEST = 1_000_000;
const DEFAULT_TEXT_LENGTH = 100;
const DEFAULT_COLLECTION_LENGTH = 3;

function wholeKind(bits: number): OptionKind<bigint> {
  return {
    expects: `a whole number of ${bits} bits`,
    parse: (text) =>
      /^-?\d{1,19}$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text)
        ? BigInt(text)
        : undefined,
  };
}

/** Notes each key that is asked for, so that any other can be refused. */
class OptionReader {
  readonly asked: Record<string, OptionDeclaration> = {};

  constructor(private readonly given: ReadonlyMap<string, string>) {}

  get<Value>(key: string, kind: OptionKind<Value, unknown>): Value | undefined {
    this.asked[key] = { kind };
    const text = this.given.get(key);
    return text === undefined || this.isUnfilled(key) ? undefined : parseOption(key, kind, text);
  }

  /** It is checked again when the job starts. */
  isUnfilled(key: string): boolean {
    return hasPlaceholder(this.given.get(key) ?? "");
  }
}

function rangeOf(type: DataType, prefix: string, options: OptionReader): Pick<RandomValues, "min" | "max"> {
  if (isInteger(type) || isInterval(type)) {
    const bits = isInteger(type) ? INTEGER_BITS[type.kind] : type.kind === "INTERVAL_DAY_TIME" ? 48 : 16;
    const limit = 2n ** BigInt(bits - 1);
    return {
      min: options.get(`${prefix}.min`, wholeKind(bits)) ?? -limit,
      max: options.get(`${prefix}.max`, wholeKind(bits)) ?? limit - 1n,
    };
  }
  if (!isNumber(type)) return { min: 0, max: 0 };
  const largest =
    type.kind === "DECIMAL"
      ? 10 ** (type.precision - type.scale) - 10 ** -type.scale
      : type.kind === "FLOAT"
        ? 3.4e38
        : Number.MAX_VALUE;
  const kind = numberKind(-Number.MAX_VALUE, Number.MAX_VALUE);
  return {
    min: Math.max(options.get(`${prefix}.min`, kind) ?? 0, -largest),
    max: Math.min(options.get(`${prefix}.max`, kind) ?? largest, largest),
  };
}

function lengthOf(type: DataType, prefix: string, options: OptionReader): number {
  if (type.kind === "CHAR" || type.kind === "BINARY") return type.length;
  if (!("length" in type) && (!isNested(type) || type.kind === "ROW")) return 0;
  const longest = "length" in type ? type.length : MAX_LENGTH;
  const fallback =
    "length" in type ? (longest === MAX_LENGTH ? DEFAULT_TEXT_LENGTH : longest) : DEFAULT_COLLECTION_LENGTH;
  return options.get(`${prefix}.length`, integerKind(0, Math.min(longest, LONGEST))) ?? fallback;
}

function membersOf(type: DataType): readonly Field[] {
  if (type.kind === "MAP")
    return [
      { name: "key", type: type.key },
      { name: "value", type: type.value },
    ];
  if ("element" in type) return [{ name: "element", type: type.element }];
  return type.kind === "ROW" ? type.fields : [];
}

function randomValues(type: DataType, prefix: string, options: OptionReader): RandomValues {
  if (type.kind === "OPAQUE" || type.kind === "SYMBOL" || type.kind === "BITMAP")
    refuse("unsupported", `datagen cannot make ${typeName(type)}.`);
  const { min, max } = rangeOf(type, prefix, options);
  if (min > max) refuse("bad-option", `${prefix}.min is above ${prefix}.max.`);
  return {
    kind: "random",
    type,
    min,
    max,
    nullRate: options.get(`${prefix}.null-rate`, numberKind(0, 1)) ?? 0,
    length: lengthOf(type, prefix, options),
    isLengthVariable:
      (type.kind === "VARCHAR" || type.kind === "VARBINARY") &&
      options.get(`${prefix}.var-len`, booleanKind) === true,
    maxPast: (isTimestamp(type) && options.get(`${prefix}.max-past`, durationKind)) || 0,
    members: membersOf(type).map((member) => randomValues(member.type, `${prefix}.${member.name}`, options)),
  };
}

function columnValues({ name, type }: Field, options: OptionReader): RandomValues | Sequence {
  const prefix = `fields.${name}`;
  if (options.get(`${prefix}.kind`, choiceKind("random", "sequence")) !== "sequence")
    return randomValues(type, prefix, options);
  if (!isNumber(type) && !isText(type) && !isBinary(type)) {
    refuse("unsupported", `the ${typeName(type)} column ${quote(name)} cannot be a sequence.`);
  }
  const kind = wholeKind(isInteger(type) ? INTEGER_BITS[type.kind] : 64);
  const keys = [`${prefix}.start`, `${prefix}.end`];
  const bounds = keys.map((key) => options.get(key, kind) ?? (options.isUnfilled(key) ? 0n : missing(key)));
  const [start, end] = keys.some((key) => options.isUnfilled(key)) ? [0n, 0n] : (bounds as [bigint, bigint]);
  return start <= end
    ? { kind: "sequence", type, start, end }
    : refuse("bad-option", `${prefix}.start is above ${prefix}.end.`);
}

function datagenSpec(given: ReadonlyMap<string, string>, fields: readonly Field[]): DatagenSpec {
  const options = new OptionReader(given);
  const columns = fields.map((field) => columnValues(field, options));
  const lengths = columns.map((column) =>
    column.kind === "sequence" ? Number(column.end - column.start + 1n) : Number.POSITIVE_INFINITY,
  );
  const rowCount =
    options.get("number-of-rows", integerKind(0, Number.MAX_SAFE_INTEGER)) ?? Number.POSITIVE_INFINITY;
  const rowsPerSecond = options.get("rows-per-second", integerKind(1, Number.MAX_VALUE)) ?? 10_000;
  options.get("scan.parallelism", integerKind(1, 1));
  new Options(options.asked, given);
  return { name: "datagen", rowsPerSecond, rowCount: Math.min(rowCount, ...lengths), columns };
}

export const datagen: ConnectorDeclaration<DatagenSpec> = {
  onFlink: "same",
  source: {
    isRandom: true,
    isEndless({ options }, hasLimit) {
      const hasSequence = [...options].some(([key, value]) => key.endsWith(".kind") && value === "sequence");
      return !hasSequence && !options.has("number-of-rows") && !hasLimit;
    },
  },
  parse: (given, { columns }) => datagenSpec(given, columns),
};
