/** A number as it was written. `JSON.parse` would round a BIGINT or a DECIMAL to a double. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

export type JsonObject = Map<string, Json>;
export type Json = null | boolean | string | JsonNumber | Json[] | JsonObject;

export class JsonSyntaxError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

const MAX_JSON_DEPTH = 1000;

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ANY_NUMBER = new RegExp(`${NUMBER.source}|NaN|-?Infinity`, "y");
const PLAIN_CHARACTERS = /[^"\\]*/y;
const WORDS = [
  ["true", true],
  ["false", false],
  ["null", null],
] as const;
const ESCAPES = new Map(
  Object.entries({ '"': '"', "\\": "\\", "/": "/", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }),
);

/** Parses JSON without loss. Like Flink, it lets a string hold unescaped control characters. */
export function parseJson(text: string, maxDepth = MAX_JSON_DEPTH): Json {
  return new JsonParser(text, maxDepth).document();
}

/** Parses what programs write as JSON: values that follow one another, in which a number may be NaN or Infinity. */
export function parseRecords(text: string, maxDepth = MAX_JSON_DEPTH): Json[] {
  return new JsonParser(text, maxDepth, ANY_NUMBER).sequence();
}

class JsonParser {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly numbers = NUMBER,
  ) {}

  sequence(): Json[] {
    const values: Json[] = [];
    while (this.peek() !== undefined) values.push(this.value(0));
    return values;
  }

  document(): Json {
    const value = this.value(0);
    if (this.peek() !== undefined) this.fail("nothing more after the value");
    return value;
  }

  private value(depth: number): Json {
    const next = this.peek();
    if (next === '"') return this.string();
    if (next === "{" || next === "[") {
      if (depth >= this.maxDepth) {
        throw new JsonSyntaxError(`values are nested more than ${this.maxDepth} deep`, this.at);
      }
      this.at++;
      return next === "{" ? this.object(depth + 1) : this.array(depth + 1);
    }
    const number = this.match(this.numbers);
    if (number) return new JsonNumber(number);
    for (const [word, value] of WORDS) {
      if (this.text.startsWith(word, this.at)) {
        this.at += word.length;
        return value;
      }
    }
    return this.fail("a value");
  }

  private object(depth: number): JsonObject {
    const members: JsonObject = new Map();
    if (this.take("}")) return members;
    do {
      if (this.peek() !== '"') this.fail("a name in double quotes");
      const name = this.string();
      if (!this.take(":")) this.fail('":"');
      members.set(name, this.value(depth));
    } while (this.take(","));
    return this.take("}") ? members : this.fail('"," or "}"');
  }

  private array(depth: number): Json[] {
    const items: Json[] = [];
    if (this.take("]")) return items;
    do {
      items.push(this.value(depth));
    } while (this.take(","));
    return this.take("]") ? items : this.fail('"," or "]"');
  }

  private string(): string {
    this.at++;
    let value = this.match(PLAIN_CHARACTERS);
    while (this.text[this.at] === "\\") value += this.escape() + this.match(PLAIN_CHARACTERS);
    if (this.text[this.at] !== '"') this.fail("a closing quote");
    this.at++;
    return value;
  }

  private escape(): string {
    const letter = this.text[++this.at] ?? "";
    const digits = this.text.slice(this.at + 1, this.at + 5);
    if (letter === "u" && /^[0-9a-f]{4}$/i.test(digits)) {
      this.at += 5;
      return String.fromCharCode(Number.parseInt(digits, 16));
    }
    const character = ESCAPES.get(letter) ?? this.fail("an escape such as \\n or \\u00e9");
    this.at++;
    return character;
  }

  private match(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return "";
    const found = this.text.slice(this.at, pattern.lastIndex);
    this.at = pattern.lastIndex;
    return found;
  }

  private peek(): string | undefined {
    let next = this.text[this.at];
    while (next === " " || next === "\n" || next === "\r" || next === "\t") next = this.text[++this.at];
    return next;
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private fail(expected: string): never {
    const found = this.at < this.text.length ? JSON.stringify(this.text[this.at]) : "the end";
    throw new JsonSyntaxError(`expected ${expected} but found ${found}`, this.at);
  }
}

/** JSON with no spaces. */
export function printJson(value: Json): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(printJson).join(",")}]`;
  if (value instanceof Map) {
    return `{${[...value].map(([name, member]) => `${JSON.stringify(name)}:${printJson(member)}`).join(",")}}`;
  }
  return JSON.stringify(value);
}

const LINE_WIDTH = 120;

/** JSON for a file under version control: what fits on a line stays on one, so diffs are short. */
export function prettyJson(value: Json, indent = ""): string {
  const compact = printJson(value);
  if (indent.length + compact.length <= LINE_WIDTH) return compact;
  const inner = `${indent}  `;
  const block = (open: string, lines: string[], close: string): string =>
    `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`;
  if (Array.isArray(value)) {
    const items = value.map((item) => prettyJson(item, inner));
    return block("[", items, "]");
  }
  if (value instanceof Map) {
    const members = [...value].map(
      ([name, member]) => `${JSON.stringify(name)}: ${prettyJson(member, inner)}`,
    );
    return block("{", members, "}");
  }
  return compact;
}

/** An object from its members, leaving out the undefined ones. */
export function jsonObject(members: Readonly<Record<string, Json | number | undefined>>): JsonObject {
  const object: JsonObject = new Map();
  for (const [name, member] of Object.entries(members)) {
    if (member !== undefined)
      object.set(name, typeof member === "number" ? new JsonNumber(`${member}`) : member);
  }
  return object;
}
