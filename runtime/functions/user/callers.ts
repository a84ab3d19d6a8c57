// Calls user functions on the runtime's values, and says what went wrong when one fails.
import { reasonOf, refuse } from "../../../plan/diagnostics.js";
import { printType, typeName } from "../../../plan/type-text.js";
import type { DataType } from "../../../plan/types.js";
import { callOf, type UserCall, type UserFunction } from "../../../plan/user-functions.js";
import { DataError } from "../../errors.js";
import { fromJavaScript, Misfit, shown, toJavaScript } from "../../values/javascript.js";
import type { Row, Value } from "../../values/value.js";

export type UserFunctions = ReadonlyMap<string, UserFunction>;

function signatureOf({ kind, state }: UserCall, args: readonly DataType[], result: DataType): string {
  return `${kind} (${args.map(typeName).join(", ")}) to ${typeName(result)}${state ? `, keeping ${printType(state)}` : ""}`;
}

export class UserCaller {
  readonly declared: UserFunction;
  private readonly readers: readonly ((value: Value) => unknown)[];
  private readonly required: readonly number[];
  readonly resultOf: (result: unknown) => Value;

  /** Refuses a function that is not the one which the plan was built with. */
  constructor(functions: UserFunctions, planned: UserCall, args: readonly DataType[], result: DataType) {
    const hint = "Build the job again, and run its built folder.";
    this.declared =
      functions.get(planned.name) ??
      refuse("missing-function", `the code of the function ${planned.name} is missing.`, { hint });
    const { args: types, returns } = this.declared;
    const [wanted, found] = [
      signatureOf(planned, args, result),
      signatureOf(callOf(this.declared), types, returns),
    ];
    if (wanted !== found)
      refuse(
        "function-differs",
        `the plan calls ${planned.name} as ${wanted}, but it is declared as ${found}.`,
        { hint },
      );
    this.readers = types.map((type) => toJavaScript(type, "function"));
    this.required = [...types.keys()].filter((index) => !types[index]!.nullable);
    this.resultOf = fromJavaScript(returns);
  }

  /** Undefined if the call is to be skipped, for a null where the function takes none. */
  argumentsOf(row: Row): unknown[] | undefined {
    for (const index of this.required) if (row[index] === null) return undefined;
    return this.readers.map((read, index) => read(row[index]!));
  }

  /** `step` is given for an aggregate. */
  describe(error: unknown, row: Row | undefined, step?: string): string {
    const subject = step ? `the ${step} step of ${this.declared.name}` : `the function ${this.declared.name}`;
    // Read afresh, in case the function has changed them.
    const given = row
      ? `, given (${this.readers.map((read, index) => shown(read(row[index]!))).join(", ")}),`
      : "";
    if (!(error instanceof Misfit))
      return `${subject}${given} threw: ${reasonOf(error).replace(/\.?$/, ".")}`;
    return `${subject}${given} returned the wrong type: its result${error.path} ${error.problem}.`;
  }

  failure(error: unknown, row: Row | undefined, step?: string): DataError {
    const isPromise = error instanceof Misfit && error.problem.startsWith("is Promise");
    return Object.assign(
      new DataError(
        this.describe(error, row, step),
        isPromise ? "A function that waits is an asyncUdf." : undefined,
      ),
      { cause: error },
    );
  }

  readonly scalar = (row: Row): Value => {
    const args = this.argumentsOf(row);
    try {
      return args ? this.resultOf(this.declared.body!(...(args as never[]))) : null;
    } catch (error) {
      throw this.failure(error, row);
    }
  };

  readonly table = (row: Row): Row[] => {
    const args = this.argumentsOf(row);
    try {
      return args ? (rowsIn(this.declared.body!(...(args as never[]))).map(this.resultOf) as Row[]) : [];
    } catch (error) {
      throw this.failure(error, row);
    }
  };
}

export function rowsIn(result: unknown): unknown[] {
  if (typeof result === "object" && result !== null && Symbol.iterator in result)
    return [...(result as Iterable<unknown>)];
  throw new Misfit(`is ${shown(result)}, which is no list of rows`);
}
