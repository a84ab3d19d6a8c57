// What we ask of a Hive metastore. The numbers are those of the fields in Hive's hive_metastore.thrift.
import { call } from "./call.js";
import {
  BOOL,
  fieldsOf,
  I16,
  I32,
  integer,
  integerOf,
  itemsOf,
  list,
  STRING,
  STRUCT,
  type Struct,
  struct,
  text,
  textMap,
  textMapOf,
  textOf,
  type Value,
} from "./thrift.js";

const PARTITIONS_IN_A_CALL = 300;
/** While it is there, Hive answers some queries from its statistics alone. */
const ACCURATE = "COLUMN_STATS_ACCURATE";

export interface HiveColumn {
  readonly name: string;
  readonly type: string;
  readonly comment: string | undefined;
}

/** A table or a partition. */
export interface Stored {
  readonly raw: Struct;
  readonly location: string;
  readonly inputFormat: string;
  readonly serde: string;
  readonly serdeParameters: ReadonlyMap<string, string>;
  readonly isBucketed: boolean;
  readonly parameters: ReadonlyMap<string, string>;
}

export interface HiveTable extends Stored {
  readonly database: string;
  readonly name: string;
  readonly kind: string;
  readonly columns: readonly HiveColumn[];
  readonly partitionKeys: readonly HiveColumn[];
}

export interface Partition extends Stored {
  readonly values: readonly string[];
}

function columnsOf(value: Value | undefined): HiveColumn[] {
  return itemsOf(value)
    .map(fieldsOf)
    .map((own) => ({
      name: textOf(own.get(1)),
      type: textOf(own.get(2)),
      comment: textOf(own.get(3)) || undefined,
    }));
}

function storedOf(raw: Struct, storageField: number, parametersField: number): Stored {
  const storage = fieldsOf(raw.get(storageField));
  const serde = fieldsOf(storage.get(7));
  return {
    raw,
    location: textOf(storage.get(2)),
    inputFormat: textOf(storage.get(3)),
    serde: textOf(serde.get(2)),
    serdeParameters: textMapOf(serde.get(3)),
    isBucketed: integerOf(storage.get(6)) > 0,
    parameters: textMapOf(raw.get(parametersField)),
  };
}

const namesOf = ({ database, name }: HiveTable): Value[] => [text(database), text(name)];

export class Metastore {
  constructor(readonly address: string) {}

  async databases(): Promise<string[]> {
    return itemsOf(await call(this.address, "get_all_databases")).map(textOf);
  }

  async tables(database: string): Promise<string[]> {
    return itemsOf(await call(this.address, "get_all_tables", text(database))).map(textOf);
  }

  async table(database: string, name: string): Promise<HiveTable> {
    const raw = fieldsOf(
      fieldsOf(await call(this.address, "get_table_req", struct({ 1: text(database), 2: text(name) }))).get(
        1,
      ),
    );
    const stored = columnsOf(fieldsOf(raw.get(7)).get(1));
    // The columns of an Avro table may be only in its schema, which the server reads.
    const columns =
      stored.length > 0
        ? stored
        : columnsOf(await call(this.address, "get_fields", text(database), text(name)));
    return {
      ...storedOf(raw, 7, 9),
      database,
      name,
      kind: textOf(raw.get(12)),
      columns,
      partitionKeys: columnsOf(raw.get(8)),
    };
  }

  /** Each is spelt as its folder usually is: `day=1/city=Oslo`. */
  async partitionNames(table: HiveTable): Promise<string[]> {
    return itemsOf(await call(this.address, "get_partition_names", ...namesOf(table), integer(I16, -1))).map(
      textOf,
    );
  }

  /** Those that there are, in no order. */
  async partitions(table: HiveTable, names: readonly string[]): Promise<Partition[]> {
    const found: Partition[] = [];
    for (let start = 0; start < names.length; start += PARTITIONS_IN_A_CALL) {
      const wanted = list(STRING, names.slice(start, start + PARTITIONS_IN_A_CALL).map(text));
      for (const raw of itemsOf(
        await call(this.address, "get_partitions_by_names", ...namesOf(table), wanted),
      ).map(fieldsOf))
        found.push({ ...storedOf(raw, 6, 7), values: itemsOf(raw.get(1)).map(textOf) });
    }
    return found;
  }

  /** One that is there already is left as it is. */
  async addPartitions(
    table: HiveTable,
    added: readonly Pick<Partition, "values" | "location">[],
  ): Promise<void> {
    const [database, name] = namesOf(table) as [Value, Value];
    const partitions = added.map(({ values, location }) =>
      struct({
        1: list(STRING, values.map(text)),
        2: database,
        3: name,
        4: integer(I32, 0),
        5: integer(I32, 0),
        6: struct({ 2: text(location) }, fieldsOf(table.raw.get(7))),
        7: textMap([]),
      }),
    );
    for (let start = 0; start < added.length; start += PARTITIONS_IN_A_CALL) {
      const some = list(STRUCT, partitions.slice(start, start + PARTITIONS_IN_A_CALL));
      await call(
        this.address,
        "add_partitions_req",
        struct({ 1: database, 2: name, 3: some, 4: integer(BOOL, 1), 5: integer(BOOL, 0) }),
      );
    }
  }

  /** For a table, or one of its partitions, that is getting more rows. */
  async distrustStatistics(table: HiveTable, { raw, parameters }: Stored): Promise<void> {
    if (!parameters.has(ACCURATE)) return;
    const rest = textMap([...parameters].filter(([key]) => key !== ACCURATE));
    const [method, field] = raw === table.raw ? ["alter_table", 9] : ["alter_partition", 7];
    await call(this.address, method, ...namesOf(table), struct({ [field]: rest }, raw));
  }
}
