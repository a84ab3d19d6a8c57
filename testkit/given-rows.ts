import { scannedColumns } from "../plan/nodes/table-nodes.js";
import { tableName } from "../plan/tables.js";
import type { FinderFactory } from "../runtime/operators/joins/lookup-join.js";
import { type ChangeKind, isRetraction, type Row, sameRow } from "../runtime/values/value.js";
import type { Cue } from "./script.js";

/** What each table holds so far, which is what a lookup finds. */
export class GivenRows {
  private readonly tables = new Map<string, Row[]>();

  apply(kind: ChangeKind, { name, row }: Cue): void {
    const rows = this.tables.get(name) ?? this.tables.set(name, []).get(name)!;
    if (!isRetraction(kind)) rows.push(row);
    else if (rows.some((own) => sameRow(own, row)))
      rows.splice(
        rows.findIndex((own) => sameRow(own, row)),
        1,
      );
  }

  readonly finder: FinderFactory = (source, key) => ({
    find: async (keys) => {
      const rows = (this.tables.get(tableName(source.table)) ?? []).map((row) =>
        scannedColumns(source).map((index) => row[index]!),
      );
      return keys.map((wanted) =>
        rows.filter((row) =>
          sameRow(
            key.map(({ column }) => row[column]!),
            wanted,
          ),
        ),
      );
    },
  });
}
