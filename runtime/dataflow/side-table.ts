// The two steps that read a table for an operator which needs all its rows at hand.

import type { PlanNode } from "../../plan/nodes/index.js";
import { scannedFields, type TableSource } from "../../plan/nodes/table-nodes.js";
import { rowOf } from "../../plan/types.js";
import { js } from "../codegen/js.js";
import { ownedRow } from "../codegen/rows.js";
import type { Processor } from "../operators/roles.js";
import type { Row } from "../values/value.js";

/** `owner` is the operator's node, which messages name. */
export function scanAndTake(owner: PlanNode, source: TableSource): PlanNode[] {
  const { id, configuration, description } = owner;
  const shared = {
    id,
    configuration,
    description,
    outputType: rowOf(scannedFields(source)),
    distribution: undefined,
  };
  const scan: PlanNode = {
    ...shared,
    type: "stream-exec-table-source-scan_1",
    inputs: [],
    scanTableSource: source,
  };
  return [scan, { ...shared, type: "stream-exec-union_1", inputs: [scan] }];
}

export function taker(take: (row: Row) => void): Processor {
  return { consume: ({ columns }, code) => code.line(js`${code.call(take, ownedRow(columns, code))};`) };
}
