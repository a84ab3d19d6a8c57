// Reads a table whose files may lack some columns, because their values are in the names of their folders.
import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { formatTraits } from "../../../plan/formats/index.js";
import { partitionTests, scannedColumns, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { tableName } from "../../../plan/tables.js";
import { compileCondition } from "../../codegen/rows.js";
import { DataError } from "../../errors.js";
import { withoutColumns } from "../../formats/folder-columns.js";
import type { ReaderContext } from "../../formats/format.js";
import type { OperatorContext } from "../../operators/context.js";
import type { ScanFilter } from "../../operators/scan-filters.js";
import type { InputFile } from "../../storage/table-files.js";
import type { Row } from "../../values/value.js";
import { Folders } from "./folder-values.js";

export class PartitionReader {
  /** What the format is to read. */
  readonly stored: Pick<ReaderContext, "columns" | "projection" | "emit" | "inline" | "folders" | "filter">;
  private readonly tests: readonly ((row: Row) => boolean)[];
  private readonly open: Folders;
  /** Files are listed while another is open. */
  private readonly listed: Folders;

  constructor(
    private readonly source: TableSource,
    { options, format }: FilesystemSpec,
    filter: ScanFilter,
    context: OperatorContext,
  ) {
    const { columns, partitionKeys } = source.table;
    const nameOfNull = options.get("partition.default-name");
    const strictKeys = context.options.get("millrace.strict") ? partitionKeys : undefined;
    this.open = new Folders(nameOfNull, strictKeys);
    this.listed = new Folders(nameOfNull, strictKeys);
    this.tests = partitionTests(source).map((test) => compileCondition(test, [columns], context));
    const emit = context.output.byColumns();
    const all = {
      columns,
      projection: scannedColumns(source),
      emit: formatTraits(format).isColumnar ? emit : filter.withKeyTests(emit),
      inline: context.output.inline,
      folders: this.open,
    };
    const stored = withoutColumns(all, partitionKeys);
    const places = all.projection.map((index) =>
      stored.projection.indexOf(stored.columns.indexOf(columns[index]!)),
    );
    this.stored = { ...stored, filter: filter.among(places) };
  }

  /** Whether the plan can want any row of a file. */
  wants({ path, partition: folders = path }: Pick<InputFile, "path" | "partition">): boolean {
    const { table, abilities } = this.source;
    const { columns, partitionKeys } = table;
    if (partitionKeys.length === 0) return true;
    const { listed } = this;
    try {
      listed.enter(folders);
      if (!partitionKeys.every((name) => listed.has(name)))
        throw new DataError(
          `the file is in no partition of ${tableName(table)}.`,
          `Put it in a folder ${partitionKeys.map((name) => `${name}=…`).join("/")}, or start its name with "_".`,
        );
      const isListed = (partition: ReadonlyMap<string, string>): boolean =>
        partitionKeys.every((name) => partition.get(name) === listed.textOf(name));
      const isChosen = abilities.every(
        (ability) => ability.type !== "PartitionPushDown" || ability.partitions.some(isListed),
      );
      if (!isChosen) return false;
      const row = columns.map((column) =>
        partitionKeys.includes(column.name) ? listed.valueOf(column) : null,
      );
      return this.tests.every((passes) => passes(row));
    } catch (error) {
      throw error instanceof DataError ? error.at(path) : error;
    }
  }

  enter({ path, partition = path }: InputFile): void {
    this.open.enter(partition);
  }
}
