// A callback that goes through an array of the row. Flink has no such expression, so a plan holds it as a user function
// with its definition beside it. Its arguments are the array, the first total, and the values that the callback captured.

export const ARRAY_METHODS = ["map", "filter", "findIndex", "reduce"] as const;

/** The inputs of a body. What it captured comes after these. */
export const [TOTAL, ELEMENT, INDEX, FIRST_CAPTURED] = [0, 1, 2, 3];

export interface Lambda<Body> {
  readonly method: (typeof ARRAY_METHODS)[number];
  readonly body: Body;
}
