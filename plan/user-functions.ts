// Functions written in JavaScript. A plan names each as a function of a catalog, with a Java class that stands in for it.
import { damaged } from "./codec.js";
import { quote, refuse, type SourceLocation } from "./diagnostics.js";
import { type JsonObject, jsonObject } from "./json.js";
import { parseType, printType, quoteIdentifier } from "./type-text.js";
import type { DataType } from "./types.js";

type Body = (...args: never[]) => unknown;

export interface Accumulation {
  readonly create: Body;
  readonly add: Body;
  readonly retract?: Body;
  readonly merge?: Body;
  readonly result: Body;
}

export interface ProcessHandlers {
  readonly create: Body;
  readonly onRow: Body;
  readonly onRetract?: Body;
  readonly onTimer?: Body;
}

/** In milliseconds and calls. What is left out comes from the job's options. */
export type Patience = Readonly<
  Record<"timeout" | "capacity" | "retries" | "retryDelay", number | undefined>
>;

/** What a job's module declares. */
export interface UserFunction {
  readonly name: string;
  readonly kind: UserCall["kind"] | "table aggregate";
  readonly args: readonly DataType[];
  /** One row for a table function, and an array of rows for a table aggregate. */
  readonly returns: DataType;
  readonly at?: SourceLocation | undefined;
  readonly body?: Body;
  readonly patience?: Patience;
  readonly state?: DataType;
  readonly steps?: Accumulation;
  /** A process function takes its arguments as one row. */
  readonly argNames?: readonly string[];
  readonly handlers?: ProcessHandlers;
}

/** What a plan says of a user function. */
export interface UserCall {
  readonly name: string;
  readonly kind: "scalar" | "async" | "table" | "aggregate" | "process";
  readonly state?: DataType | undefined;
  /** Known until the plan is written. */
  readonly declared?: UserFunction | undefined;
}

const CLASSES: Readonly<Record<UserCall["kind"], string>> = {
  scalar: "millrace.bridge.JsScalar",
  async: "millrace.bridge.JsAsyncScalar",
  table: "millrace.bridge.JsTable",
  aggregate: "millrace.bridge.JsAggregate",
  process: "millrace.bridge.JsProcess",
};

export function callOf(declared: UserFunction): UserCall {
  const { name, kind, state } = declared;
  return { name, kind: kind === "table aggregate" ? "aggregate" : kind, state, declared };
}

/** The name of its calls, which no built-in function can have. State identities hash it, so it is frozen. */
export function callName({ name }: Pick<UserCall, "name">): string {
  return `js:${name}`;
}

/** The database of a function with state is the type of that, so that a plan says all that decides how it is stored. */
export function writeUserCall({ name, kind, state }: UserCall): JsonObject {
  const path = ["js", state ? printType(state) : "udf", name];
  return jsonObject({ catalogName: path.map(quoteIdentifier).join("."), class: CLASSES[kind] });
}

export function readUserCall(members: JsonObject): UserCall | undefined {
  const kind = (Object.keys(CLASSES) as UserCall["kind"][]).find(
    (key) => CLASSES[key] === members.get("class"),
  );
  if (!kind) return undefined;
  const written = String(members.get("catalogName"));
  const [, database, name] =
    /^`js`\.`(.+)`\.`([\w-]+)`$/s.exec(written) ?? damaged(`${quote(written)} cannot name a user function.`);
  return {
    name: name!,
    kind,
    state:
      kind === "aggregate" || kind === "process" ? parseType(database!.replaceAll("``", "`")) : undefined,
  };
}

/** By their names, which must differ. */
export function byName(functions: Iterable<UserFunction>): Map<string, UserFunction> {
  const named = new Map<string, UserFunction>();
  for (const own of functions) {
    const earlier = named.get(own.name) ?? own;
    if (earlier !== own) {
      refuse("duplicate-function", `there are two functions named "${own.name}".`, {
        location: own.at,
        hint: "The name is its identity in the plan. Declare each once, under a name of its own.",
      });
    }
    named.set(own.name, own);
  }
  return named;
}

/** Flink passes over this member of a call, which is the definition of a callback. */
export const LAMBDA = "lambda";

export function lambdaName({ name }: { readonly name: string }): string {
  return name.slice(name.indexOf(":") + 1);
}

export function writeLambdaCall(name: string, definition: string): JsonObject {
  return jsonObject({
    catalogName: ["js", LAMBDA, lambdaName({ name })].map(quoteIdentifier).join("."),
    class: CLASSES.scalar,
    [LAMBDA]: definition,
  });
}
