// Types in SQL's spelling, such as "ROW<`id` BIGINT NOT NULL>".
import { damaged } from "./codec.js";
import { quote, refuse } from "./diagnostics.js";
import { type DataType, type Field, MAX_LENGTH, MAX_PRECISION, withNullability } from "./types.js";

/** How JavaScript code spells a TIME. */
export const CLOCK_TEXT = /^([01]\d|2[0-3])(:[0-5]\d){2}$/;

export function quoteIdentifier(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** The spelling that Flink writes into plans. */
export function printType(type: DataType): string {
  return type.nullable ? bareType(type, printType) : `${bareType(type, printType)} NOT NULL`;
}

/** The spelling for people, and for comparing types: without nullability, at any depth. */
export function typeName(type: DataType): string {
  if (type.kind === "VARCHAR" && type.length === MAX_LENGTH) return "STRING";
  if (type.kind === "VARBINARY" && type.length === MAX_LENGTH) return "BYTES";
  if (type.kind === "TIMESTAMP_LTZ") return `TIMESTAMP_LTZ(${type.precision})`;
  return bareType(type, typeName);
}

function bareType(type: DataType, print: (child: DataType) => string): string {
  switch (type.kind) {
    case "DECIMAL":
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case "CHAR":
    case "VARCHAR":
    case "BINARY":
    case "VARBINARY":
      return `${type.kind}(${type.length})`;
    case "TIME":
    case "TIMESTAMP":
      return `${type.kind}(${type.precision})`;
    case "TIMESTAMP_LTZ":
      return `TIMESTAMP(${type.precision}) WITH LOCAL TIME ZONE`;
    case "INTERVAL_DAY_TIME":
    case "INTERVAL_YEAR_MONTH":
      return `INTERVAL ${type.resolution}`;
    case "ARRAY":
    case "MULTISET":
      return `${type.kind}<${print(type.element)}>`;
    case "MAP":
      return `MAP<${print(type.key)}, ${print(type.value)}>`;
    case "ROW":
      return `ROW<${type.fields.map((field) => `${quoteIdentifier(field.name)} ${print(field.type)}`).join(", ")}>`;
    case "OPAQUE":
      return type.name;
    default:
      return type.kind;
  }
}

export function parseType(text: string): DataType {
  return new TypeParser(text).whole();
}

const TOKEN = /`(?:[^`]|``)*`|'(?:[^']|'')*'|\w+|\S/g;
const MAX_TYPE_DEPTH = 100;
const INTERVAL_WORDS = new Set(["YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND", "TO"]);

class TypeParser {
  private readonly tokens: readonly string[];
  private at = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(TOKEN) ?? [];
  }

  whole(): DataType {
    const type = this.type(0);
    return this.at === this.tokens.length ? type : this.fail();
  }

  private type(depth: number): DataType {
    if (depth > MAX_TYPE_DEPTH) refuse("limit", `a type is nested more than ${MAX_TYPE_DEPTH} deep.`);
    const type = this.nullableType(depth + 1);
    return withNullability(type, !this.take("NOT", "NULL"));
  }

  private nullableType(depth: number): DataType {
    const kind = this.next();
    const nullable = true;
    switch (kind) {
      case "BOOLEAN":
      case "TINYINT":
      case "SMALLINT":
      case "INT":
      case "BIGINT":
      case "FLOAT":
      case "DOUBLE":
      case "DATE":
      case "BITMAP":
      case "NULL":
        return { kind, nullable };
      case "STRING":
      case "BYTES":
        return { kind: kind === "STRING" ? "VARCHAR" : "VARBINARY", length: MAX_LENGTH, nullable };
      case "CHAR":
      case "VARCHAR":
      case "BINARY":
      case "VARBINARY":
        return { kind, length: this.parameters(MAX_LENGTH)[0] ?? 1, nullable };
      case "DECIMAL": {
        const [precision = 10, scale = 0] = this.parameters(MAX_PRECISION);
        return precision >= Math.max(1, scale) ? { kind, precision, scale, nullable } : this.fail();
      }
      case "TIME":
        return { kind, precision: this.parameters(9)[0] ?? 0, nullable };
      case "TIMESTAMP":
      case "TIMESTAMP_LTZ": {
        const precision = this.parameters(9)[0] ?? 6;
        return {
          kind: this.take("WITH", "LOCAL", "TIME", "ZONE") ? "TIMESTAMP_LTZ" : kind,
          precision,
          nullable,
        };
      }
      case "INTERVAL":
        return this.interval();
      case "ARRAY":
      case "MULTISET":
        return { kind, element: this.angled(() => this.type(depth)), nullable };
      case "MAP":
        return this.angled(() => {
          const key = this.type(depth);
          return this.take(",") ? { kind, key, value: this.type(depth), nullable } : this.fail();
        });
      case "ROW":
        return { kind, fields: this.angled(() => this.fields(depth)), nullable };
      case "STRUCTURED":
        return this.angled(() => {
          const name = `STRUCTURED<${this.next()}>`;
          this.skipAngled();
          return { kind: "OPAQUE", name, nullable };
        });
      default:
        return refuse("unsupported", `the type ${quote(this.text)} is not supported.`);
    }
  }

  /** What a Java class holds is never read, and may be of types that we lack. */
  private skipAngled(): void {
    for (let open = 0; open > 0 || this.tokens[this.at] !== ">"; ) {
      const token = this.next();
      open += Number(token === "<") - Number(token === ">");
    }
  }

  private interval(): DataType {
    const words: string[] = [];
    while (INTERVAL_WORDS.has(this.tokens[this.at] ?? "")) {
      const word = this.next();
      const [precision] = this.parameters(9);
      words.push(precision === undefined ? word : `${word}(${precision})`);
    }
    if (words.length === 0) this.fail();
    const resolution = words.join(" ");
    const kind = /^(YEAR|MONTH)/.test(resolution) ? "INTERVAL_YEAR_MONTH" : "INTERVAL_DAY_TIME";
    return { kind, resolution, nullable: true };
  }

  private fields(depth: number): Field[] {
    const fields: Field[] = [];
    if (this.tokens[this.at] === ">") return fields;
    do {
      const token = this.next();
      const name = token.startsWith("`") ? token.slice(1, -1).replaceAll("``", "`") : token;
      fields.push({ name, type: this.type(depth) });
      const hasComment = this.tokens[this.at]?.startsWith("'");
      if (hasComment) this.at++;
    } while (this.take(","));
    return fields;
  }

  private parameters(max: number): number[] {
    const values: number[] = [];
    if (!this.take("(")) return values;
    do {
      const token = this.next();
      values.push(/^\d+$/.test(token) && Number(token) <= max ? Number(token) : this.fail());
    } while (this.take(","));
    return this.take(")") ? values : this.fail();
  }

  private angled<T>(content: () => T): T {
    const value = this.take("<") ? content() : this.fail();
    return this.take(">") ? value : this.fail();
  }

  private next(): string {
    return this.tokens[this.at++] ?? this.fail();
  }

  private take(...words: readonly string[]): boolean {
    if (!words.every((word, index) => this.tokens[this.at + index] === word)) return false;
    this.at += words.length;
    return true;
  }

  private fail(): never {
    return damaged(`${quote(this.text)} is not a type.`);
  }
}
