// Assembles JavaScript. Only numbers and fixed fragments become source: all else goes in through `constant`.
import type { DataType } from "../../plan/types.js";
import type { Value } from "../values/value.js";
import { type Js, joinJs, js } from "./js.js";

/** A value in generated code. Its `code` is a name or a number, so it is free to repeat. */
export interface Operand {
  readonly code: Js;
  readonly type: DataType;
  /** Tracked apart from the type, because Flink types an overflowing decimal as NOT NULL. */
  readonly nullable: boolean;
  /** Set when the value is known before the job runs. */
  readonly constant?: Value | undefined;
}

type CodeListener = (title: string, source: string) => void;

let listener: CodeListener | undefined;

/** Shows each function that this thread generates from now on. */
export function onGeneratedCode(show: CodeListener | undefined): void {
  listener = show;
}

/** One generated function, with the constants and variables that it closes over. */
export class Code {
  private readonly constants = new Map<unknown, Js>();
  private readonly declarations: string[] = [];
  private readonly lines: string[] = [];
  /** In characters. */
  length = 0;
  private depth = 1;
  private names = 0;

  constructor(private readonly title: string) {}

  /** A new identifier. `stem` is ours, never a user's. */
  name(stem: string): Js {
    return `${stem}_${this.names++}` as Js;
  }

  /** Makes any value available to the code, and gives its name there. */
  constant(value: unknown): Js {
    if (value === null || typeof value === "boolean") return js`${value}`;
    if (typeof value === "number") return Object.is(value, -0) ? js`(-0)` : js`(${value})`;
    let name = this.constants.get(value);
    if (name === undefined) {
      name = this.name((typeof value === "function" && /^[a-z]\w*$/i.exec(value.name)?.[0]) || "constant");
      this.constants.set(value, name);
    }
    return name;
  }

  call(target: (...args: never[]) => unknown, ...args: readonly (Js | number)[]): Js {
    return js`${this.constant(target)}(${joinJs(args, ", ")})`;
  }

  /** A variable that keeps its value from one call to the next. */
  remembered(stem: string, initial: Js): Js {
    const name = this.name(stem);
    this.declarations.push(`let ${name} = ${initial};`);
    return name;
  }

  local(stem: string, value: Js): Js {
    const name = this.name(stem);
    this.line(js`const ${name} = ${value};`);
    return name;
  }

  variable(stem: string, initial: Js): Js {
    const name = this.name(stem);
    this.line(js`let ${name} = ${initial};`);
    return name;
  }

  line(...statements: readonly Js[]): void {
    for (const statement of statements) {
      this.lines.push("  ".repeat(this.depth) + statement);
      this.length += statement.length;
    }
  }

  block(header: Js, body: () => void): void {
    this.line(`${header} {`.trimStart() as Js);
    this.depth++;
    body();
    this.depth--;
    this.line(js`}`);
  }

  /** A block that `body` can leave early, by writing the statement it is given. */
  escapable(stem: string, body: (leave: Js) => void): void {
    const label = this.name(stem);
    this.block(js`${label}:`, () => body(js`break ${label};`));
  }

  compile<F extends (...args: never[]) => unknown>(parameters: readonly Js[]): F {
    const source = [
      '"use strict";',
      ...[...this.constants.values()].map((name, index) => `const ${name} = constants[${index}];`),
      ...this.declarations,
      `return function ${this.title}(${parameters.join(", ")}) {`,
      ...this.lines,
      "};",
    ].join("\n");
    listener?.(this.title, source);
    return new Function("constants", source)([...this.constants.keys()]);
  }
}

export function codesOf(operands: readonly Operand[]): Js[] {
  return operands.map((operand) => operand.code);
}

/** A test for any of the operands being null, or undefined if none can be. */
export function anyNull(operands: readonly Operand[]): Js | undefined {
  const tests = new Set(
    operands.filter((operand) => operand.nullable).map(({ code }) => js`${code} === null`),
  );
  return tests.size > 0 ? joinJs([...tests], " || ") : undefined;
}
