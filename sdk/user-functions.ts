// Functions that run any JavaScript. The plan has only their names, and the built folder has their code.
import { checkKeys, checkRange } from "../plan/arguments.js";
import { quote, refuse } from "../plan/diagnostics.js";
import { durationKind, parseOption } from "../plan/options/kinds.js";
import type { Duration } from "../plan/options/units.js";
import { type DataType, rowOf } from "../plan/types.js";
import type { Accumulation, UserFunction } from "../plan/user-functions.js";
import {
  type ColumnType,
  type ColumnTypes,
  fieldsOf,
  type OutsideIn,
  type ValueIn,
  type ValuesIn,
} from "./column-types.js";
import type { AggregateOptions } from "./functions/aggregates.js";
import { misplaced } from "./functions/lowered.js";
import { currentSession } from "./session.js";
import { expectData, holding } from "./steps.js";
import { span } from "./windows.js";

declare const gives: unique symbol;

type Type = ColumnType<unknown>;
type Types = readonly Type[];

/** Null may be given as undefined. */
type Loose<T> = T | (null extends T ? undefined : never);
/** The arguments in a row function, and the same as the body gets them. */
export type Passed<Args extends Types> = { -readonly [Index in keyof Args]: Loose<ValueIn<Args[Index]>> };
type Received<Args extends Types> = { -readonly [Index in keyof Args]: OutsideIn<Args[Index]> };
type Returned<T> = Loose<OutsideIn<T>>;
type ReturnedRows<Columns> = Iterable<{ readonly [Name in keyof Columns]: Returned<Columns[Name]> }>;

interface Signature<Args, Returns> {
  readonly args: Args;
  readonly returns: Returns;
}

interface AsyncSignature<Args, Returns> extends Signature<Args, Returns> {
  /** For each attempt. By default 3 minutes. */
  readonly timeout?: Duration;
  /** How many calls may be under way at once. By default 10. */
  readonly capacity?: number;
  /** How often a call that failed or timed out is made again. By default twice. */
  readonly retries?: number;
  /** By default 100 ms. */
  readonly retryDelay?: Duration;
}

interface Steps<Args extends Types, State, Result> {
  create(): Returned<State>;
  add(state: OutsideIn<State>, ...args: Received<Args>): Returned<State>;
  /** Needed when the input updates, and in a frame that slides. */
  retract?(state: OutsideIn<State>, ...args: Received<Args>): Returned<State>;
  /** Needed in windows that overlap or join. */
  merge?(state: OutsideIn<State>, other: OutsideIn<State>): Returned<State>;
  result(state: OutsideIn<State>): Result;
}

export interface RowsFunction<Kind, Args extends Types, Columns> {
  readonly [gives]: { readonly kind: Kind; readonly args: Args; readonly columns: Columns };
}

function declare(declared: Omit<UserFunction, "args">, args: Types): never {
  const { name } = declared;
  if (typeof name !== "string" || !/^[A-Za-z_][\w-]{0,99}$/.test(name)) {
    refuse("bad-argument", `${quote(String(name))} cannot name a function.`, {
      hint: 'Use up to 100 letters, digits, "-" and "_", and start with a letter.',
    });
  }
  if (!Array.isArray(args)) refuse("bad-argument", "args must be a list of types.");
  const session = currentSession();
  const types = args.map((type, index) => expectData(type, "type", `args[${index}]`));
  const data = { ...declared, args: types, at: session.callSite } as UserFunction;
  session.functions.push(data);
  return Object.assign(misplaced(name), holding("user function", data)) as never;
}

function checked<F>(what: string, body: F): F {
  return typeof body === "function" ? body : refuse("bad-argument", `${what} must be a function.`);
}

function typeOf(returns: Type): DataType {
  return expectData(returns, "type", "returns");
}

function rowTypeOf(returns: ColumnTypes): DataType {
  const fields = fieldsOf(returns ?? {});
  return fields.length > 0
    ? { ...rowOf(fields), nullable: false }
    : refuse("no-columns", "returns has no columns.");
}

function checkSteps(what: string, steps: object, required: string[], optional: string[]): void {
  checkKeys(what, steps, [...required, ...optional]);
  for (const name of [...required, ...optional]) {
    const step = (steps as Record<string, unknown>)[name];
    if (step !== undefined || required.includes(name)) checked(name, step);
  }
}

function accumulation(state: Type, steps: object): Pick<UserFunction, "state" | "steps"> {
  checkSteps("an aggregate function", steps, ["create", "add", "result"], ["retract", "merge"]);
  return { state: expectData(state, "type", "state"), steps: steps as Accumulation };
}

/**
 * A function of one row. It must give the same result whenever it has the same arguments.
 *
 * ```ts
 * const slug = udf("slug", { args: [t.string()], returns: t.string() }, (title) => slugify(title));
 * ```
 */
export function udf<const Args extends Types, Returns extends Type>(
  name: string,
  signature: Signature<Args, Returns>,
  body: (...args: Received<Args>) => Returned<Returns>,
): (...args: Passed<Args>) => ValueIn<Returns> {
  checkKeys("udf", signature, ["args", "returns"]);
  const returns = typeOf(signature.returns);
  return declare({ name, kind: "scalar", returns, body: checked("the body", body) }, signature.args);
}

/**
 * A function that waits for something. Calls overlap, and rows keep their order.
 *
 * ```ts
 * const risk = asyncUdf("risk", { args: [t.string()], returns: t.double(), timeout: "2 s" }, (user) => score(user));
 * ```
 */
export function asyncUdf<const Args extends Types, Returns extends Type>(
  name: string,
  signature: AsyncSignature<Args, Returns>,
  body: (...args: Received<Args>) => PromiseLike<Returned<Returns>> | Returned<Returns>,
): (...args: Passed<Args>) => ValueIn<Returns> {
  checkKeys("asyncUdf", signature, ["args", "returns", "timeout", "capacity", "retries", "retryDelay"]);
  const { timeout, capacity, retries, retryDelay } = signature;
  const patience = {
    timeout: timeout === undefined ? undefined : span("timeout", timeout),
    capacity: capacity === undefined ? undefined : checkRange("capacity", capacity, 1, 100_000),
    retries: retries === undefined ? undefined : checkRange("retries", retries, 0, 1000),
    retryDelay: retryDelay === undefined ? undefined : parseOption("retryDelay", durationKind, retryDelay),
  };
  const returns = typeOf(signature.returns);
  return declare({ name, kind: "async", returns, patience, body: checked("the body", body) }, signature.args);
}

/**
 * A function that gives any number of rows, for `lateralJoin`.
 *
 * ```ts
 * const words = tableUdf("words", { args: [t.string()], returns: { word: t.string() } }, (text) =>
 *   text.split(" ").map((word) => ({ word })),
 * );
 * ```
 */
export function tableUdf<const Args extends Types, Columns extends ColumnTypes>(
  name: string,
  signature: Signature<Args, Columns>,
  body: (...args: Received<Args>) => ReturnedRows<Columns>,
): RowsFunction<"table", Args, ValuesIn<Columns>> {
  checkKeys("tableUdf", signature, ["args", "returns"]);
  const returns = rowTypeOf(signature.returns);
  return declare({ name, kind: "table", returns, body: checked("the body", body) }, signature.args);
}

/**
 * A function of many rows. Each step returns the new state, which is checkpointed.
 *
 * ```ts
 * const real = t.double();
 * const product = aggregateUdf("product", { args: [real], state: real, returns: real },
 *   { create: () => 1, add: (p, x) => p * x, result: (p) => p });
 * ```
 */
export function aggregateUdf<const Args extends Types, State extends Type, Returns extends Type>(
  name: string,
  signature: Signature<Args, Returns> & { readonly state: State },
  steps: Steps<Args, State, Returned<Returns>>,
): (...args: Passed<Args> | [...Passed<Args>, options: AggregateOptions]) => ValueIn<Returns> {
  checkKeys("aggregateUdf", signature, ["args", "state", "returns"]);
  const returns = typeOf(signature.returns);
  return declare(
    { name, kind: "aggregate", returns, ...accumulation(signature.state, steps) },
    signature.args,
  );
}

/**
 * A function of many rows that gives any number of rows, for `flatAggregate`.
 *
 * ```ts
 * const best = tableAggregateUdf("best", { args: [real], state: t.array(real), returns: { risk: real } }, {
 *   create: () => [],
 *   add: (top, x) => [...top, x].sort((p, q) => q - p).slice(0, 2),
 *   result: (top) => top.map((risk) => ({ risk })),
 * });
 * ```
 */
export function tableAggregateUdf<const Args extends Types, State extends Type, Columns extends ColumnTypes>(
  name: string,
  signature: Signature<Args, Columns> & { readonly state: State },
  steps: Steps<Args, State, ReturnedRows<Columns>>,
): RowsFunction<"table aggregate", Args, ValuesIn<Columns>> {
  checkKeys("tableAggregateUdf", signature, ["args", "state", "returns"]);
  const returns: DataType = { kind: "ARRAY", element: rowTypeOf(signature.returns), nullable: false };
  return declare(
    { name, kind: "table aggregate", returns, ...accumulation(signature.state, steps) },
    signature.args,
  );
}

/**
 * What a `processUdf` may do for the key at hand.
 *
 * ```ts
 * const count = (context: ProcessContext<number, { seen: number }>) => context.emit({ seen: ++context.state });
 * ```
 */
export interface ProcessContext<State, Row> {
  /** Assign it, or change it in place. It starts as what `create` gives. */
  state: State;
  /** The event time of the row, or the time that the timer was set for. */
  readonly time: Date | undefined;
  emit(row: Row): void;
  /** Replaces the key's timer of that name. `after` goes by the clock, and `at` by the watermark. */
  setTimer(name: string, when: { readonly after: Duration } | { readonly at: Date }): void;
  clearTimer(name: string): void;
  /** Forgets the key: its state and its timers. */
  clear(): void;
}

interface Handlers<Row, State, Context> {
  create(): Returned<State>;
  onRow(row: Row, context: Context): void;
  /** Needed when the input updates. It is given each row that is deleted, or is about to be replaced. */
  onRetract?(row: Row, context: Context): void;
  onTimer?(name: string, context: Context): void;
}

export interface ProcessFunction<Row, Columns> {
  readonly [gives]: { readonly takes: (row: Row) => void; readonly columns: Columns };
}

/**
 * A function with state and timers of its own for each key, for `groupBy(…).process`. `args` names the columns that it reads.
 *
 * ```ts
 * const quiet = processUdf("quiet", { args: { units: t.int() }, state: t.int(), returns: { seen: t.int() } }, {
 *   create: () => 0,
 *   onRow(row, context) { context.state += row.units; context.setTimer("silence", { after: "10 min" }); },
 *   onTimer(_name, context) { context.emit({ seen: context.state }); context.clear(); },
 * });
 * ```
 */
export function processUdf<Args extends ColumnTypes, State extends Type, Columns extends ColumnTypes>(
  name: string,
  signature: Signature<Args, Columns> & { readonly state: State },
  handlers: Handlers<
    { [Name in keyof Args]: OutsideIn<Args[Name]> },
    State,
    ProcessContext<OutsideIn<State>, { readonly [Name in keyof Columns]: Returned<Columns[Name]> }>
  >,
): ProcessFunction<ValuesIn<Args>, ValuesIn<Columns>> {
  checkKeys("processUdf", signature, ["args", "state", "returns"]);
  if (Array.isArray(signature.args) || !signature.args)
    refuse("bad-argument", "the args of a processUdf are columns, such as { units: t.int() }.");
  checkSteps("a processUdf", handlers, ["create", "onRow"], ["onRetract", "onTimer"]);
  const [state, returns] = [expectData(signature.state, "type", "state"), rowTypeOf(signature.returns)];
  const argNames = Object.keys(signature.args);
  return declare(
    { name, kind: "process", returns, state, argNames, handlers },
    Object.values(signature.args),
  );
}

/** In a user function: an entry of the option `pipeline.global-job-parameters`. `jobParameter("region") ?? "eu"` */
export function jobParameter(name: string): string | undefined {
  const { jobParameters } = currentSession();
  if (jobParameters) return jobParameters.get(name);
  return refuse("misplaced-parameter", "jobParameter can be called only in the body of a user function.", {
    hint: "For a value that is fixed when the job is built, use param.",
  });
}
