import type { Operator, OperatorReport } from "../operators/operator.js";
import type { ChangeKind, Row } from "../values/value.js";

/** A connector's side of a sink. One that commits in two phases has `prepare` and `commit`. */
export interface SinkWriter
  extends Pick<
    Operator,
    "open" | "tick" | "flush" | "keepUp" | "drain" | "stage" | "isMidway" | "prepare" | "commit" | "close"
  > {
  /** What the rows that it has been given, but nobody can see yet, are waiting for. */
  awaits?(): OperatorReport["awaits"];
  readonly write: (kind: ChangeKind, row: Row) => void;
}
