import type { ScanNode, SinkNode } from "../../plan/nodes/index.js";
import type { TableSource } from "../../plan/nodes/table-nodes.js";
import type { JobOptions } from "../../plan/options/registry.js";
import type { CatalogTable } from "../../plan/tables.js";
import type { DataType } from "../../plan/types.js";
import type { OperatorContext } from "../operators/context.js";
import type { Finder, LookupKey } from "../operators/joins/lookup-join.js";
import type { SinkWriter, Source } from "../operators/roles.js";
import type { SplitReader, SplitReading } from "../operators/splits.js";
import type { PackageName } from "../packages.js";
import type { ChangeKind, Row } from "../values/value.js";

/** The part of a sink's work that any thread can do. Its writer's `writeEncoded` takes the values that this gives. */
export interface RowEncoder {
  readonly types: readonly DataType[];
  encode(kind: ChangeKind, row: Row): Row;
}

/** The code behind a connector's declaration in plan/connectors/. It has a member for each role that is declared there. */
export interface Connector<Spec> {
  source?(node: ScanNode, spec: Spec, context: OperatorContext): Source;
  sink?(node: SinkNode, spec: Spec, context: OperatorContext): SinkWriter;
  /** For a source that lets other threads read for it, through `context.splits`. */
  splitReader?(
    node: ScanNode,
    spec: Spec,
    reading: SplitReading,
    context: OperatorContext,
  ): SplitReader<never>;
  /** Undefined if the table's rows must be encoded where they are written. */
  encoder?(node: SinkNode, spec: Spec, options: JobOptions): RowEncoder | undefined;
  finder?(source: TableSource, spec: Spec, key: readonly LookupKey[], context: OperatorContext): Finder;
  /** The optional packages that a table's options show a need for, apart from those of its format. */
  packages?(table: CatalogTable, isWritten: boolean): PackageName[];
}
