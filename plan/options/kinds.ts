// The kinds of value that a job, connector or format option can have.

import { quote, refuse, suggest } from "../diagnostics.js";
import { masked } from "./credentials.js";
import { hasPlaceholder, MASK } from "./placeholders.js";
import { type Duration, type MemorySize, parseDuration, parseMemorySize } from "./units.js";

/** `Value` is what the engine reads, and `Written` what a user writes in TypeScript. */
export interface OptionKind<Value, Written = Value> {
  /** Completes "It takes …". */
  readonly expects: string;
  parse(text: string): Value | undefined;
  /** How a configuration file may spell it, other than as one value. */
  readonly collection?: "list" | "map";
  readonly written?: Written;
}

export const booleanKind: OptionKind<boolean> = {
  expects: "true or false",
  parse: (text) => (/^(true|false)$/i.test(text.trim()) ? text.trim().toLowerCase() === "true" : undefined),
};

export const textKind: OptionKind<string> = { expects: "text", parse: (text) => text };

export const pathKind: OptionKind<string> = { expects: "a path", parse: (text) => text || undefined };

export function integerKind(min: number, max = 2 ** 31 - 1): OptionKind<number> {
  return {
    expects: `a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : " up"}`,
    parse: (text) =>
      /^[+-]?\d+$/.test(text.trim()) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  };
}

export function numberKind(min: number, max: number): OptionKind<number> {
  return {
    expects: `a number from ${min} to ${max}`,
    parse: (text) =>
      text.trim() !== "" && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  };
}

export const durationKind: OptionKind<number, Duration> = {
  expects: 'a whole number and a unit (ms, s, min, h or d), such as "10 s"',
  parse: parseDuration,
};

export const positiveDurationKind: OptionKind<number, Duration> = {
  expects: `${durationKind.expects}, above zero`,
  parse: (text) => parseDuration(text) || undefined,
};

export const memorySizeKind: OptionKind<number, MemorySize> = {
  expects: 'a whole number and a unit (b, kb, mb, gb or tb), such as "128 mb"',
  parse: parseMemorySize,
};

export function choiceKind<const T extends string>(...choices: readonly T[]): OptionKind<T> {
  return {
    expects: `one of ${choices.join(", ")}`,
    parse: (text) => choices.find((choice) => choice.toLowerCase() === text.trim().toLowerCase()),
  };
}

/** A choice that also takes other spellings, given as a map from each to its meaning. */
export function withAliases<T extends string>(
  kind: OptionKind<T>,
  aliases: Readonly<Record<string, NoInfer<T>>>,
): OptionKind<T> {
  const known = new Map(Object.entries(aliases));
  return { expects: kind.expects, parse: (text) => kind.parse(text) ?? known.get(text.trim().toLowerCase()) };
}

export const timeZoneKind: OptionKind<string> = {
  expects: 'a zone such as "UTC", "Europe/Berlin" or "GMT+05:30", or "default" for the machine\'s',
  parse(text) {
    if (/^(default|UTC|GMT|GMT[+-]\d\d:\d\d)$/.test(text)) return text;
    try {
      new Intl.DateTimeFormat("en-US", { timeZone: text });
      return text;
    } catch {
      return undefined;
    }
  },
};

export interface OptionDeclaration<Value = unknown, Written = unknown> {
  readonly kind: OptionKind<Value, Written>;
  /** As it would be written in a file. */
  readonly default?: string;
}

export interface JobOption extends OptionDeclaration {
  /** The `compiler` shapes a plan by an option, so that cannot change one that is built. Only Flink reads a `cluster` one. */
  readonly scope: "compiler" | "runtime" | "cluster";
  /** Those of a cluster are described by Flink. */
  readonly summary?: string;
}

export type OptionDeclarations = Readonly<Record<string, OptionDeclaration>>;

export type ValueOf<D extends OptionDeclaration> =
  NonNullable<ReturnType<D["kind"]["parse"]>> | (D extends { default: string } ? never : undefined);

export type WrittenOf<D extends OptionDeclaration> = NonNullable<D["kind"]["written"]>;

export const httpUrlKind: OptionKind<string> = {
  expects: "an address that starts with http:// or https://, with no account in it",
  parse: (text) => (/^https?:\/\/[^@]+$/.test(text) && URL.canParse(text) ? text : undefined),
};

export function parseOption<Value>(key: string, kind: OptionKind<Value, unknown>, text: string): Value {
  const value = kind.parse(text);
  if (value !== undefined) return value;
  // A password that nobody has escaped may have any character in it.
  const shown = masked(key, text).replace(/^(\w+:\/\/)?.*@/s, `$1${MASK}@`);
  return refuse("bad-option", `${key} cannot be ${quote(shown)}.`, { hint: `It takes ${kind.expects}.` });
}

/** A set of options, checked against their declarations when it is made. */
export class Options<D extends OptionDeclarations> {
  constructor(
    private readonly declarations: D,
    readonly given: ReadonlyMap<string, string>,
  ) {
    for (const [key, text] of given) {
      if (!Object.hasOwn(declarations, key)) {
        refuse("unknown-option", `the option ${quote(key)} is not supported.`, {
          hint: suggest(key, Object.keys(declarations)),
        });
      }
      // It is checked again when the job starts.
      if (!hasPlaceholder(text)) parseOption(key, declarations[key]!.kind, text);
    }
  }

  get<Key extends keyof D & string>(key: Key): ValueOf<D[Key]> {
    const declared = this.declarations[key]!;
    const text = this.given.get(key) ?? declared.default;
    return (text === undefined ? undefined : declared.kind.parse(text)) as ValueOf<D[Key]>;
  }
}
