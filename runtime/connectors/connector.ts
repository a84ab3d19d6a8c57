import type { ScanNode, SinkNode } from "../../plan/nodes/index.js";
import type { TableSource } from "../../plan/nodes/table-nodes.js";
import type { CatalogTable } from "../../plan/tables.js";
import type { OperatorContext } from "../operators/context.js";
import type { Finder, LookupKey } from "../operators/joins/lookup-join.js";
import type { SinkWriter, Source } from "../operators/roles.js";
import type { PackageName } from "../packages.js";

/** The code behind a connector's declaration in plan/connectors/. It has a member for each role that is declared there. */
export interface Connector<Spec> {
  source?(node: ScanNode, spec: Spec, context: OperatorContext): Source;
  sink?(node: SinkNode, spec: Spec, context: OperatorContext): SinkWriter;
  finder?(source: TableSource, spec: Spec, key: readonly LookupKey[], context: OperatorContext): Finder;
  /** The optional packages that a table's options show a need for, apart from those of its format. */
  packages?(table: CatalogTable, isWritten: boolean): PackageName[];
}
