// How rows are typed from step to step, and the sentences that the editor shows for misuse.

// `R extends unknown ? … : never` changes nothing for known rows. For a step that is generic in its rows, it makes
// TypeScript work with their constraint, where it would otherwise know nothing of the result.

declare const timeAttribute: unique symbol;

/**
 * A timestamp that watermarks keep in step, so that windows can be built on it.
 *
 * ```ts
 * const newest = (rows: Table<{ at: TimeAttribute }>) => rows.orderBy("at");
 * ```
 */
export type TimeAttribute = Date & { readonly [timeAttribute]: true };

/** Whether rows, once emitted, may be changed or taken back. */
export type Changes = "appends" | "updates";

export type Plain<T> = T extends TimeAttribute ? Date : T;

type StoredValue<T> = T extends undefined ? null : T extends bigint ? number : T;

/** The row that a function's result becomes. */
export type Stored<Result> = Result extends unknown
  ? {
      -readonly [Name in keyof Result]-?: StoredValue<Result[Name] | AbsentIfOptional<Result, Name>>;
    }
  : never;

type AbsentIfOptional<Result, Name extends keyof Result> = undefined extends Result[Name] ? null : never;

/** Grouping ends a time attribute. */
export type PlainRow<R> = R extends unknown ? { [Name in keyof R]: Plain<R[Name]> } : never;

/** An intersection is far cheaper to check than a mapped type, so it is used unless a column is replaced. */
export type Extended<R, Added> = R extends unknown
  ? [keyof R & keyof Added] extends [never]
    ? R & Added
    : Omit<R, keyof Added> & Added
  : never;

export type Present<R, Names extends keyof R> = R extends unknown
  ? {
      [Name in keyof R]: Name extends Names ? NonNullable<R[Name]> : R[Name];
    }
  : never;

export type United<A, B> = A extends unknown ? { [Name in keyof A]: A[Name] | B[Name & keyof B] } : never;

export type Picked<R, Names> = R extends unknown ? { [Name in keyof R & Names]: R[Name] } : never;
export type Dropped<R, Names extends PropertyKey> = R extends unknown ? Omit<R, Names> : never;

export interface WindowColumns {
  windowStart: Date;
  windowEnd: Date;
  /** The window's last millisecond. Further windows can be built on it. */
  windowTime: TimeAttribute;
}

type Quoted<Names> = `"${Names & string}"`;

/** Each check is `unknown` when it passes, and otherwise a sentence that no argument can match. */
export type IsTimeAttribute<
  R,
  Column extends string,
  User extends string = "A window",
> = Column extends keyof R
  ? [NonNullable<R[Column]>] extends [TimeAttribute]
    ? unknown
    : `${User} needs a time attribute, and ${Quoted<Column>} is not one. Give its table a watermark on it.`
  : `There is no column ${Quoted<Column>} to ${User extends "A window" ? "build a window on" : "take the time from"}.`;

export type TakesChanges<Mode extends Changes, Takes extends Changes> = [Mode, Takes] extends [
  "updates",
  "appends",
]
  ? "This table updates its rows, but the sink only appends. Aggregate in a window, or use a sink that takes updates."
  : unknown;

export type OnlyAppends<Mode extends Changes, User extends string> = [Mode] extends ["updates"]
  ? `${User} needs rows that never change, and this table updates its rows.`
  : unknown;

export type HasWindows<R> =
  R extends Pick<WindowColumns, "windowStart" | "windowEnd">
    ? unknown
    : "perWindow needs windowStart and windowEnd, from a window's aggregate() or rows().";

/** Only the time attribute that a step goes by stays one. */
export type TimedBy<R, Time> = R extends unknown
  ? { [Name in keyof R]: Name extends Time ? R[Name] : Plain<R[Name]> }
  : never;

export type WithNulls<R> = R extends unknown ? { [Name in keyof R]: R[Name] | null } : never;

type Misfits<R, Target> = {
  [Name in keyof R & keyof Target]: [R[Name]] extends [Target[Name]] ? never : Name;
}[keyof R & keyof Target];

export type Fits<R, Target> = [Exclude<keyof Target, keyof R>] extends [never]
  ? [Exclude<keyof R, keyof Target>] extends [never]
    ? [Misfits<R, Target>] extends [never]
      ? unknown
      : `The column ${Quoted<Misfits<R, Target>>} has a type, or a null, that the other table does not take.`
    : `The other table has no column ${Quoted<Exclude<keyof R, keyof Target>>}. Drop it first.`
  : `The rows lack the column ${Quoted<Exclude<keyof Target, keyof R>>}, which the other table has.`;

/** For a union, either side may be the one with nulls. */
export type Loosened<R> = R extends unknown ? { [Name in keyof R]: Widened<Plain<R[Name]>> | null } : never;

type Widened<T> = T extends string ? string : T extends number ? number : T extends boolean ? boolean : T;

/** Shows the sentence of a failed check in place of the parameter's type. */
export type Checked<Parameter, Check> = [Check] extends [string] ? Check : Parameter;

/** A check that is made at once, unless the insert is written in a pipeline's list, which knows the job's mode. */
export type UnlessListed<Place, Check> = [Place] extends ["listed"] ? unknown : Check;
export type IfListed<Place, Check> = [Place] extends ["listed"]
  ? unknown extends Check
    ? never
    : Check
  : never;

/** What a test may give for a value: also the bigint or the text of a number, and the text of a time. */
export type Written<T> = T extends number
  ? number | bigint | string
  : T extends Date
    ? Date | string
    : T extends string | boolean | null | Uint8Array
      ? T
      : T extends ReadonlyMap<infer Key, infer Value>
        ? ReadonlyMap<Written<Key>, Written<Value>>
        : T extends readonly (infer Element)[]
          ? readonly Written<Element>[]
          : WrittenRow<T>;

/** A column that may be null may be left out. */
export type WrittenRow<R> = {
  readonly [Name in keyof R as null extends R[Name] ? never : Name]: Written<R[Name]>;
} & {
  readonly [Name in keyof R as null extends R[Name] ? Name : never]?: Written<R[Name]> | undefined;
};
