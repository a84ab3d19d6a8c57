// The types of what a test gives a table. millrace/testing makes the events.
declare const event: unique symbol;
declare const input: unique symbol;

/** A change to a row, or a step of time. */
export interface TestEvent<out Row = never> {
  readonly [event]: Row;
}

export interface TestInput {
  readonly [input]: true;
}
