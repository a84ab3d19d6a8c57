// The options of joins, rankings and patterns, and how their rows are typed.
import type { Duration } from "../plan/options/units.js";
import type { SortKey } from "./keys.js";
import type { Changes, PlainRow } from "./row-types.js";

export type Names<R> = readonly (keyof R & string)[];
export type JoinType = "inner" | "left" | "right" | "full";

/** The left row, which is undefined where a right one has no match. */
export type LeftRow<R, Type extends JoinType> = Type extends "right" | "full" ? PlainRow<R> | undefined : R;
export type RightRow<R, Type extends JoinType> = Type extends "left" | "full" ? PlainRow<R> | undefined : R;

export interface JoinOptions<Left, Right, Type extends JoinType, Result> {
  /** By default "inner". */
  readonly type?: Type;
  /** Each `===` between the two rows becomes a key. The rest is tested on the rows that share the keys. */
  readonly on: (left: Left, right: Right) => unknown;
  readonly select: (left: LeftRow<Left, Type>, right: RightRow<Right, Type>) => Result;
}

export type EitherMode<A extends Changes, B extends Changes> = [A] extends ["updates"]
  ? A
  : [B] extends ["updates"]
    ? B
    : A | B;

/** An outer join takes a padded row back when its match arrives. */
export type JoinMode<Type extends JoinType, A extends Changes, B extends Changes> = [Type] extends ["inner"]
  ? EitherMode<A, B>
  : "updates";

export interface TopOptions<R, Rank extends string> {
  readonly partitionBy?: Names<R>;
  readonly orderBy: readonly [SortKey<R>, ...SortKey<R>[]];
  /** Adds a column with each row's place, from 1. */
  readonly rankAs?: Rank;
  /** Passes over this many rows at the top. */
  readonly offset?: number;
}

export interface DeduplicateOptions<R, Time, Keep> {
  readonly partitionBy: Names<R>;
  readonly orderBy: Time;
  readonly keep: Keep;
}

export interface OverOptions<R, Order> {
  readonly partitionBy?: Names<R>;
  /** A time attribute, or a list of any sort keys. In batch mode it may be left out, for the whole partition. */
  readonly orderBy?: Order;
  /** How far back the frame reaches: a time, or a number of rows. By default, to the first row. */
  readonly preceding?: Duration | number;
  /** In batch mode: how far ahead it reaches. By default it ends at the row. */
  readonly following?: Duration | number | "all";
  /** Rows that tie count for each other, and a number measures the sort key, not rows. A frame of time is always so. */
  readonly peers?: boolean;
}

type Words<Text extends string> = Text extends `${infer Word} ${infer Rest}` ? Word | Words<Rest> : Text;
type Before<Word extends string, Mark extends string> = Word extends `${infer Name}${Mark}${string}`
  ? Name
  : Word;
type NameOf<Word extends string> = Before<Before<Before<Before<Word, "{">, "*">, "+">, "?">;
type MayBeEmpty<Word extends string> = Word extends `${NameOf<Word>}${"*" | "?" | "{0" | "{,"}${string}`
  ? true
  : false;

export type Variable<Pattern extends string> = Exclude<NameOf<Words<Pattern>>, "">;

/** For each variable, the last row that it took. Its columns are null if it may take none. */
export type Matched<R, Pattern extends string> = {
  readonly [Word in Words<Pattern> as Exclude<NameOf<Word>, "">]: MayBeEmpty<Word> extends true
    ? { [Name in keyof R]: PlainRow<R>[Name] | null }
    : PlainRow<R>;
};

export interface MatchOptions<R, Key extends string, Time, Pattern extends string, Result> {
  readonly partitionBy?: readonly Key[];
  readonly orderBy: Time;
  /** Variables with spaces between, each with an optional `+`, `*`, `?` or `{n,m}`, and then `?` to be reluctant. */
  readonly pattern: Pattern;
  readonly within?: Duration;
  /** Where the next match may start. By default, past the last row of this one. */
  readonly skip?:
    | "pastLastRow"
    | "toNextRow"
    | { readonly toFirst: Variable<Pattern> }
    | { readonly toLast: Variable<Pattern> };
  /** A variable that is not defined takes any row. */
  readonly define: {
    readonly [Name in Variable<Pattern>]?: (row: PlainRow<R>, match: Matched<R, Pattern>) => unknown;
  };
  readonly select: (match: Matched<R, Pattern>) => Result;
}
