// The partitions of a file table that a Hive metastore knows: a source reads only those, and a sink adds to them.
import { DataError } from "../../errors.js";
import { type HiveTable, Metastore, type Partition } from "../../hive/metastore.js";
import { inParallel } from "../../storage/in-parallel.js";
import { join } from "../../storage/paths.js";
import { storagePath } from "../../storage/storage.js";
import type { InputFile } from "../../storage/table-files.js";
import { escapeName, levelsIn } from "./partitions.js";

const LISTINGS_AT_ONCE = 8;

/** `reference` is the metastore's address, and then `/DATABASE/TABLE`. */
async function openTable(reference: string): Promise<[Metastore, HiveTable]> {
  const [, address = reference, database = "", name = ""] = /^(.*)\/([^/]+)\/([^/]+)$/.exec(reference) ?? [];
  const metastore = new Metastore(address);
  return [metastore, await metastore.table(database, name)];
}

function nameOf({ partitionKeys }: HiveTable, { values }: Partition): string {
  return partitionKeys
    .map(({ name }, index) => `${escapeName(name)}=${escapeName(values[index]!)}`)
    .join("/");
}

const placeOf = (location: string): string => join(storagePath(location, "a Hive table"), ".");

function checkFormat(table: HiveTable, partition: Partition): void {
  const layoutOf = ({ inputFormat, serde, serdeParameters }: Partition | HiveTable): string =>
    String([inputFormat, serde, serdeParameters.get("field.delim")]);
  if (layoutOf(partition) !== layoutOf(table))
    throw new DataError(
      `the partition ${nameOf(table, partition)} of ${table.name} has another format than its table: ${partition.serde}.`,
    );
}

/** `wants` is asked about a file in each partition before that is looked at. `list` gives nothing for a missing folder, as Hive does. */
export async function registeredFiles(
  reference: string,
  root: string,
  wants: (file: Pick<InputFile, "path">) => boolean,
  list: (folder: string) => Promise<InputFile[]>,
): Promise<InputFile[]> {
  const [metastore, table] = await openTable(reference);
  if (table.partitionKeys.length === 0) return list(root);
  const names = (await metastore.partitionNames(table)).filter((name) => wants({ path: `${name}/file` }));
  const files = await inParallel(
    await metastore.partitions(table, names),
    LISTINGS_AT_ONCE,
    async (partition) => {
      checkFormat(table, partition);
      const own = await list(placeOf(partition.location));
      return own.map((file) => ({
        ...file,
        name: `${nameOf(table, partition)}/${file.name}`,
        partition: `${nameOf(table, partition)}/file`,
      }));
    },
  );
  return files.flat();
}

export class PartitionRegistry {
  constructor(
    private readonly reference: string,
    private readonly root: string,
  ) {}

  /** Fails where Hive would not see, or would misread, files in these folders below the root. */
  async check(folders: readonly string[]): Promise<[Metastore, HiveTable, Partition[]]> {
    const [metastore, table] = await openTable(this.reference);
    const unfit =
      (table.isBucketed && "has buckets") ||
      (Number(table.parameters.get("skip.header.line.count")) > 0 && "has header lines");
    if (unfit)
      throw new DataError(
        `the Hive table ${table.name} ${unfit}, and writing such a table is not supported.`,
      );
    const partitions = await metastore.partitions(table, folders.filter(Boolean));
    for (const own of [table, ...partitions]) {
      const expected = join(this.root, own === table ? "." : nameOf(table, own as Partition));
      if (placeOf(own.location) !== expected)
        throw new DataError(
          `Hive looks for rows of ${table.name} in ${own.location}, and they would go to ${expected}.`,
        );
    }
    for (const partition of partitions) checkFormat(table, partition);
    return [metastore, table, partitions];
  }

  /** It can be repeated. */
  async register(folders: readonly string[]): Promise<void> {
    const [metastore, table, known] = await this.check(folders);
    for (const own of [table, ...known]) await metastore.distrustStatistics(table, own);
    const names = new Set(known.map((partition) => nameOf(table, partition)));
    const added = folders.filter((folder) => folder !== "" && !names.has(folder));
    await metastore.addPartitions(
      table,
      added.map((folder) => ({
        values: levelsIn(folder).map(([, value]) => value),
        location: `${table.location.replace(/\/$/, "")}/${folder}`,
      })),
    );
  }
}
