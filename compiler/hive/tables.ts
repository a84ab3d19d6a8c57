// A Hive table as a plain file table.
import { concerning, refuse } from "../../plan/diagnostics.js";
import { childTypes, type Field, isNested } from "../../plan/types.js";
import type { HiveTable, Metastore } from "../../runtime/hive/metastore.js";
import { avro, csv, filesystem, json, parquet } from "../../sdk/index.js";
import { type ConnectorData, dataIn } from "../../sdk/steps.js";
import { typeOfHive } from "./types.js";

/** The rows of a table with more partitions are estimated from so many. */
const SAMPLED_PARTITIONS = 300;

type Members = Readonly<Record<string, string | number | boolean>>;
type Format = readonly [name: "parquet" | "avro" | "csv" | "json", options: Members];

export interface FileTable {
  readonly columns: readonly (Field & { readonly comment: string | undefined })[];
  readonly partitionBy: readonly string[];
  readonly comment: string | undefined;
  /** To one digit, so that a table which grows a little leaves plans as they are. */
  readonly rows: number | undefined;
  /** What `filesystem` is given. */
  readonly options: Members & { readonly path: string; readonly metastore: string };
  readonly format: Format;
}

const unsupported = (what: string): never => refuse("unsupported", `${what} is not supported.`);

/** Hive takes a small number for the code of a character. */
function separator(written: string): string {
  return /^\d+$/.test(written) && Number(written) < 128 ? String.fromCharCode(Number(written)) : written[0]!;
}

function textFormat(settings: ReadonlyMap<string, string>, columns: readonly Field[]): Format {
  if (
    columns.some(
      ({ type }) => type.kind === "MAP" || /BINARY/.test(type.kind) || [...childTypes(type)].some(isNested),
    )
  )
    unsupported("a text table with binary data, a map or two levels of nesting");
  const escapes = settings.get("escape.delim");
  if (escapes !== undefined && escapes !== "\\") unsupported("an escape character other than the backslash");
  return [
    "csv",
    {
      fieldDelimiter: separator(settings.get("field.delim") ?? settings.get("serialization.format") ?? "1"),
      disableQuoteCharacter: true,
      nullLiteral: settings.get("serialization.null.format") ?? "\\N",
      // Hive 2 misspells this key.
      arrayElementDelimiter: separator(
        settings.get("collection.delim") ?? settings.get("colelction.delim") ?? "2",
      ),
      ...(escapes && { backslashEscapes: true }),
    },
  ];
}

function formatOf(
  { serde, inputFormat }: HiveTable,
  settings: ReadonlyMap<string, string>,
  columns: readonly Field[],
): Format {
  if (/\.orc\./.test(serde + inputFormat)) unsupported("ORC");
  if (inputFormat.endsWith(".MapredParquetInputFormat")) return ["parquet", {}];
  if (inputFormat.endsWith(".AvroContainerInputFormat")) return ["avro", {}];
  if (!inputFormat.endsWith(".TextInputFormat"))
    unsupported(`the format ${inputFormat || "of its storage handler"}`);
  if (Number(settings.get("skip.footer.line.count")) > 0) unsupported("skip.footer.line.count");
  if (serde.endsWith(".JsonSerDe")) return ["json", {}];
  return serde.endsWith(".LazySimpleSerDe")
    ? textFormat(settings, columns)
    : unsupported(`the format ${serde}`);
}

async function rowsIn(metastore: Metastore, table: HiveTable): Promise<number | undefined> {
  const names = table.partitionKeys.length > 0 ? await metastore.partitionNames(table) : undefined;
  const step = Math.ceil((names?.length ?? 0) / SAMPLED_PARTITIONS);
  const parts = names
    ? await metastore.partitions(
        table,
        names.filter((_, index) => index % step === 0),
      )
    : [table];
  const counts = parts
    .map(({ parameters }) => Number(parameters.get("numRows")))
    .filter((count) => count > 0);
  const mean = counts.reduce((sum, count) => sum + count, 0) / counts.length;
  return Number((mean * (names?.length ?? 1)).toPrecision(1)) || undefined;
}

export async function fileTable(metastore: Metastore, database: string, name: string): Promise<FileTable> {
  const table = await metastore.table(database, name);
  const rows = await rowsIn(metastore, table);
  return concerning(`the Hive table ${database}.${name}`, () => {
    const settings = new Map([...table.serdeParameters, ...table.parameters]);
    if (/^true$/i.test(settings.get("transactional") ?? "")) unsupported("a transactional table");
    if (table.kind.endsWith("VIEW")) unsupported("a view");
    const layer = settings.get("table_type") ?? settings.get("spark.sql.sources.provider") ?? "";
    if (/^(iceberg|delta|hudi|paimon)$/i.test(layer)) unsupported(layer);
    const columns = [...table.columns, ...table.partitionKeys].map((own) => ({
      ...own,
      type: typeOfHive(own.type),
    }));
    const skipLines = Number(settings.get("skip.header.line.count"));
    return {
      columns,
      partitionBy: table.partitionKeys.map((key) => key.name),
      comment: table.parameters.get("comment"),
      rows,
      options: {
        path: table.location.replace(/^s3[an]:/, "s3:"),
        metastore: `${metastore.address}/${database}/${name}`,
        ...(table.partitionKeys.length > 0 && { partitionDefaultName: "__HIVE_DEFAULT_PARTITION__" }),
        ...(skipLines > 0 && { skipLines }),
      },
      format: formatOf(table, settings, columns),
    };
  });
}

export function connectorOfTable({ options, format: [name, members] }: FileTable): ConnectorData {
  return dataIn(
    filesystem({ ...options, format: { avro, csv, json, parquet }[name](members) }),
    "connector",
  )!;
}

/** The database and the name of each table. */
export async function tableNames(metastore: Metastore): Promise<[database: string, names: string[]][]> {
  const found: [string, string[]][] = [];
  for (const database of (await metastore.databases()).sort())
    found.push([database, (await metastore.tables(database)).sort()]);
  return found;
}
