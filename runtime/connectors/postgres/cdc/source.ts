// A table's rows as they are, and then each change to them.

import { parseDatabaseUrl } from "../../../../plan/connectors/jdbc.js";
import { connectionOf, type PostgresCdcSpec } from "../../../../plan/connectors/postgres-cdc.js";
import { refuse } from "../../../../plan/diagnostics.js";
import type { ScanNode } from "../../../../plan/nodes/index.js";
import type { OperatorContext } from "../../../operators/context.js";
import type { Source } from "../../../operators/roles.js";
import { FollowedTable } from "./followed-table.js";
import { Replication } from "./replication.js";
import { COPY_TABLE, type CopyRecord, TableCopy } from "./table-copy.js";

const ROWS_IN_A_TURN = 4096;

/** A backfill reads the old job's copy. Without a column that is now declared, the rows are left to the scan that follows. */
function replayed(copy: TableCopy, { until, entriesIn }: NonNullable<OperatorContext["replay"]>): Source {
  const isUsable = until !== undefined && copy.findColumns((until as CopyRecord).columns);
  const entries = isUsable ? entriesIn(COPY_TABLE)[Symbol.asyncIterator]() : undefined;
  return {
    async poll() {
      for (let count = 0; count < ROWS_IN_A_TURN; count++) {
        const next = await entries?.next();
        if (!next || next.done) return "paused";
        copy.takeOver(next.value.key, next.value.parts);
      }
      return "busy";
    },
  };
}

export function cdcSource(
  { scanTableSource: { table } }: ScanNode,
  spec: PostgresCdcSpec,
  context: OperatorContext,
): Source {
  const copy = new TableCopy(table, context);
  if (context.replay) return replayed(copy, context.replay);
  const [options, slot] = [connectionOf(spec), spec.options.get("slot.name")];
  const { host, port, database } = parseDatabaseUrl(options.get("url")!);
  const shared = context.shared(`replication ${host}:${port}/${database}`, () => ({
    slot,
    replication: new Replication(options, slot, context),
  }));
  if (shared.slot !== slot)
    refuse("bad-option", "the tables of one database share a slot, but these name different ones.");
  const { replication } = shared;
  replication.tables.push(new FollowedTable(copy, spec));
  return {
    open: () => replication.open(),
    poll: (limit) => replication.poll(limit),
    isMidway: () => replication.isInTransaction,
    isTorn: () => replication.isInTransaction || replication.isScanning,
    prepare: () => replication.prepare(),
    commit: () => replication.commit(),
    report: () => ({ slotLagBytes: replication.lagBytes }),
    close: () => replication.close(),
  };
}
