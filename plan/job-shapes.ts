// Types alone: what `start<typeof job>` learns of a job from its source.

declare const shapes: unique symbol;

type AnyRow = Record<string, unknown>;

/** Each by the name of its table. */
export interface Shapes {
  readonly views: Readonly<Record<string, { readonly row: unknown; readonly key: unknown }>>;
  /** The rows of custom tables. */
  readonly sources: Readonly<Record<string, unknown>>;
  readonly sinks: Readonly<Record<string, unknown>>;
}

export interface HasShapes<out Own> {
  readonly [shapes]: Own;
}

/** Of a job whose source is not known. */
export interface AnyShapes {
  readonly views: Readonly<Record<string, { readonly row: AnyRow; readonly key: AnyRow }>>;
  readonly sources: Readonly<Record<string, object>>;
  // biome-ignore lint/suspicious/noExplicitAny: each sink has rows of its own type.
  readonly sinks: Readonly<Record<string, any>>;
}

export type ShapesOf<Job> = Job extends HasShapes<infer Own extends Shapes> ? Own : AnyShapes;
