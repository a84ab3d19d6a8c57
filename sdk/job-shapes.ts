// How the types of a job's views and custom sinks reach `start<typeof job>`.
import type { AnyShapes } from "../plan/job-shapes.js";
import type { PlainRow, Written, WrittenRow } from "./row-types.js";

declare const readBy: unique symbol;

/** The options of a connector whose rows the program that runs the job gets. */
export interface ReadBy<Role extends "views" | "sinks"> {
  readonly [readBy]: Role;
}

export interface SinkShape<Role, Name, R, Key> {
  readonly role: Role;
  readonly name: Name;
  readonly row: R;
  readonly key: Key;
}

export type ShapeOfSink<Options, Name, R, Key> =
  Options extends ReadBy<infer Role> ? SinkShape<Role, Name, R, Key> : never;

type Named<Shape, Role> =
  Shape extends SinkShape<Role, infer Name extends string, unknown, unknown> ? Name : never;

/** A row's types do not say whether a number is a BIGINT or a DECIMAL, which a custom sink gets as a bigint or as text. */
type Given<R> = { [Name in keyof R]: Written<R[Name]> };

/** The type of a declared table does not say which of its columns are its key. */
type KeyOf<R, Key> = keyof R extends Key ? Partial<WrittenRow<R>> : WrittenRow<Pick<R, Key & keyof R>>;

/** A sink whose type has been forgotten may be any. */
export type JobShapes<Shape> = unknown extends Shape
  ? AnyShapes
  : {
      readonly views: {
        readonly [Own in Shape as Named<Own, "views">]: Own extends SinkShape<
          unknown,
          unknown,
          infer R,
          infer Key
        >
          ? { readonly row: PlainRow<R>; readonly key: KeyOf<PlainRow<R>, Key> }
          : never;
      };
      readonly sources: AnyShapes["sources"];
      readonly sinks: {
        readonly [Own in Shape as Named<Own, "sinks">]: Own extends SinkShape<
          unknown,
          unknown,
          infer R,
          unknown
        >
          ? Given<PlainRow<R>>
          : never;
      };
    };
