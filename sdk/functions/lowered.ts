// Functions that have no TypeScript spelling. The compiler lowers a call to one, so their bodies never run.
import { refuse } from "../../plan/diagnostics.js";
import { holding } from "../steps.js";

export function misplaced(name: string): () => never {
  return () =>
    refuse("outside-row-function", `${name} can be called only in a row function.`, {
      hint: "Move the call into the arrow function that is given to the step.",
    });
}

export function lowered<F>(name: string): F {
  return Object.assign(misplaced(name), holding("function", name)) as F;
}

export type Absent = null | undefined;
export type NullIfAbsent<T> = T extends Absent ? null : never;
export type Ordered = number | string | boolean | Date;

/** A function that gives null whenever an argument is null. */
export type Strict<Parameters extends readonly unknown[], Result> = <
  Given extends { [Index in keyof Parameters]: Parameters[Index] | Absent },
>(
  ...args: Given
) => Result | NullIfAbsent<Given[number]>;
