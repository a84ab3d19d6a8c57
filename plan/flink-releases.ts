// The releases of Flink that a plan can be built for, and the jars that each needs beyond its own.

export const FLINK_TARGETS = ["2.2", "1.20"] as const;
export type FlinkTarget = (typeof FLINK_TARGETS)[number];

const RELEASES: Readonly<
  Record<FlinkTarget, { readonly flink: string; readonly kafka: string; readonly jdbc: string }>
> = {
  "2.2": { flink: "2.2.0", kafka: "5.0.0-2.2", jdbc: "4.1.0-2.2" },
  "1.20": { flink: "1.20.1", kafka: "3.4.0-1.20", jdbc: "3.3.0-1.20" },
};

export function targetOf(flinkVersion: string): FlinkTarget {
  return flinkVersion.startsWith("1.") ? "1.20" : "2.2";
}

/** Negative if the first is the older. Patch releases count as equal. */
export function compareVersions(first: string, second: string): number {
  const [a, b] = [first, second].map((version) => version.split(/\D/).map(Number));
  return a![0]! - b![0]! || a![1]! - b![1]!;
}

/** Maven's names for the jars that have a connector or format, if Flink's distribution lacks it. */
export function jarsOf(factory: string, target: FlinkTarget): string[] {
  const { flink, kafka, jdbc } = RELEASES[target];
  const own = (name: string, version: string): string => `org.apache.flink:flink-${name}:${version}`;
  switch (factory) {
    case "kafka":
    case "upsert-kafka":
      return [own("sql-connector-kafka", kafka)];
    case "jdbc": {
      const lineage =
        target === "1.20"
          ? []
          : ["java", "sql-java"].map((name) => `io.openlineage:openlineage-${name}:1.32.0`);
      return [
        own("connector-jdbc-core", jdbc),
        own("connector-jdbc-postgres", jdbc),
        "org.postgresql:postgresql:42.7.8",
        ...lineage,
      ];
    }
    case "avro":
      return [own("sql-avro", flink)];
    case "avro-confluent":
      return [own("sql-avro-confluent-registry", flink)];
    case "parquet":
      return [
        own("sql-parquet", flink),
        ...["api", "runtime"].map((name) => `org.apache.hadoop:hadoop-client-${name}:3.4.1`),
        "commons-logging:commons-logging:1.2",
      ];
    default:
      return [];
  }
}

export function jarsFor(
  tables: readonly { readonly options: ReadonlyMap<string, string> }[],
  target: FlinkTarget,
): string[] {
  const factories = tables.flatMap(({ options }) =>
    ["connector", "format", "key.format", "value.format"].flatMap((key) => options.get(key) ?? []),
  );
  return [...new Set(factories.flatMap((factory) => jarsOf(factory, target)))].sort();
}
