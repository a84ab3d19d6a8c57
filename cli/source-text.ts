// Writes types and tables as the SDK spells them. Names and values become string literals, and never code.
import { refuse } from "../plan/diagnostics.js";
import { typeName } from "../plan/type-text.js";
import { type DataType, type Field, isBinary, isNumber, isText, MAX_LENGTH } from "../plan/types.js";
import * as sdk from "../sdk/index.js";

const RESERVED =
  /^(arguments|await|break|case|catch|class|const|continue|debugger|default|delete|do|else|enum|eval|export|extends|false|finally|for|function|if|implements|import|in|instanceof|interface|let|new|null|package|private|protected|public|return|static|super|switch|this|throw|true|try|typeof|undefined|var|void|while|with|yield|summary|run|test|expect)$/;

export const literal = (value: string | number | boolean): string => JSON.stringify(value);

export function key(name: string): string {
  if (name === "__proto__") return `[${literal(name)}]`;
  return /^[a-z_$][\w$]*$/i.test(name) ? name : literal(name);
}

/** A name for a variable that is none of `taken`. */
export function variableFor(name: string, taken: readonly string[] = []): string {
  const plain = name
    .replace(/[^a-z\d]+(.?)/gi, (_gap, next: string) => next.toUpperCase())
    .replace(/^./, (first) => first.toLowerCase());
  const stem = /^[a-z]/.test(plain) ? plain : `rows${plain}`;
  let variable = RESERVED.test(stem) || stem in sdk ? `${stem}Table` : stem;
  for (let count = 2; taken.includes(variable); count++) variable = `${stem}${count}`;
  return variable;
}

export function objectText(members: Readonly<Record<string, string | number | boolean>>): string {
  const pairs = Object.entries(members).map(([name, value]) => `${key(name)}: ${literal(value)}`);
  return pairs.length > 0 ? `{ ${pairs.join(", ")} }` : "";
}

export function presentTypeText(type: DataType): string {
  switch (type.kind) {
    case "BOOLEAN":
    case "TINYINT":
    case "SMALLINT":
    case "INT":
    case "BIGINT":
    case "FLOAT":
    case "DOUBLE":
    case "DATE":
    case "TIME":
      return `t.${type.kind.toLowerCase()}()`;
    case "DECIMAL":
      return `t.decimal(${type.precision}, ${type.scale})`;
    case "CHAR":
    case "VARCHAR":
      return type.length === MAX_LENGTH ? "t.string()" : `t.${type.kind.toLowerCase()}(${type.length})`;
    case "BINARY":
    case "VARBINARY":
      return "t.bytes()";
    case "TIMESTAMP":
      return `t.timestamp(${type.precision})`;
    case "TIMESTAMP_LTZ":
      return `t.timestampLtz(${type.precision})`;
    case "ARRAY":
      return `t.array(${typeText(type.element)})`;
    case "MAP":
      return `t.map(${typeText(type.key)}, ${typeText(type.value)})`;
    case "ROW":
      return `t.row({ ${type.fields.map(columnText).join(", ")} })`;
    default:
      return refuse("unsupported", `the SDK has no column of type ${typeName(type)}.`);
  }
}

export function typeText(type: DataType): string {
  return presentTypeText(type) + (type.nullable ? ".nullable()" : "");
}

function columnText({ name, type }: Field): string {
  return `${key(name)}: ${typeText(type)}`;
}

/** `members` follow the columns. */
export function tableText(
  variable: string,
  name: string,
  columns: readonly Field[],
  members: readonly string[],
): string {
  return [
    `export const ${variable} = table(${literal(name)}, {`,
    "  columns: {",
    ...columns.map((column) => `    ${columnText(column)},`),
    "  },",
    ...members.map((member) => `  ${member},`),
    "});",
  ].join("\n");
}

function exampleValue(type: DataType): string {
  if (isText(type)) return '"a"';
  if (isNumber(type)) return "0";
  if (isBinary(type)) return "new Uint8Array()";
  if (type.kind === "ROW") return exampleRow(type.fields);
  const others: Partial<Record<DataType["kind"], string>> = {
    BOOLEAN: "true",
    TIME: '"12:00:00"',
    ARRAY: "[]",
    MAP: "new Map()",
  };
  return others[type.kind] ?? 'new Date("2030-01-01T00:00:00Z")';
}

/** A row for a test, with each column that `isWanted` or cannot be null. */
export function exampleRow(columns: readonly Field[], isWanted = (_column: Field): boolean => true): string {
  const given = columns.filter((column) => !column.type.nullable || isWanted(column));
  return `{ ${given.map(({ name, type }) => `${key(name)}: ${exampleValue(type)}`).join(", ")} }`;
}
