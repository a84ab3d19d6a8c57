// Finds or installs Flink and a JDK, for the integration tests and the benchmarks. The product needs neither.

import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { jarsOf } from "../../plan/jars.js";
import { type Command, conda, install, pip } from "../install.js";
import { mavenJars } from "../maven.js";

const FLINK_VERSION = "2.2.0";
export const LONG_TERM_VERSION = "1.20.1";
export const NEWEST_VERSION = "2.3.0";
/** The releases that cases are recorded on. */
export const VERSIONS: Readonly<Record<string, string>> = {
  "1.18": "1.18.1",
  "1.19": "1.19.3",
  "1.20": LONG_TERM_VERSION,
  "2.3": NEWEST_VERSION,
};

export function flinkHome(version = FLINK_VERSION): string {
  if (process.env.FLINK_HOME && version === FLINK_VERSION) return process.env.FLINK_HOME;
  const installers = (prefix: string): Command[] => [
    ...conda(prefix, "--no-deps", `apache-flink-libraries=${version}`),
    pip(prefix, `apache-flink-libraries==${version}`),
  ];
  return join(
    install(`flink-${version}`, installers, "Install micromamba or pip, or set FLINK_HOME."),
    "pyflink",
  );
}

/** Recordings depend on Java 17, since later releases print some floats differently. */
export function javaProgram(): string {
  if (/^javac 17\./.test(spawnSync("javac", ["-version"], { encoding: "utf8" }).stdout ?? "")) return "java";
  const prefix = install(
    "jdk-17",
    (folder) => conda(folder, "openjdk=17"),
    "Install micromamba, or put a JDK 17 on the PATH.",
  );
  return join(prefix, "bin", "java");
}

/** Flink's own connectors and formats that its distribution leaves out. */
export function connectorJars(): string {
  return mavenJars("flink-connectors", [
    "org.apache.flink:flink-sql-connector-kafka:5.0.0-2.2",
    "org.apache.flink:flink-connector-jdbc-core:4.1.0-2.2",
    "org.apache.flink:flink-connector-jdbc-postgres:4.1.0-2.2",
    "io.openlineage:openlineage-java:1.32.0",
    "io.openlineage:openlineage-sql-java:1.32.0",
    "org.apache.commons:commons-lang3:3.17.0",
    "org.postgresql:postgresql:42.7.8",
    "org.apache.flink:flink-sql-avro:2.2.1",
    "org.apache.flink:flink-sql-avro-confluent-registry:2.2.0",
    "org.apache.flink:flink-parquet:2.2.0",
    ...["hadoop", "column", "common", "encoding", "format-structures", "jackson"].map(
      (part) => `org.apache.parquet:parquet-${part}:1.15.2`,
    ),
    "org.apache.hadoop:hadoop-client-api:3.4.1",
    "org.apache.hadoop:hadoop-client-runtime:3.4.1",
    "commons-logging:commons-logging:1.2",
    "commons-pool:commons-pool:1.6",
    "com.github.luben:zstd-jni:1.5.6-6",
    "io.airlift:aircompressor:2.0.2",
  ]);
}

export function longTermConnectorJars(): string {
  return mavenJars("flink-1.20-connectors", [
    "org.apache.flink:flink-connector-kafka:3.4.0-1.20",
    "org.apache.kafka:kafka-clients:3.4.0",
    ...["core", "databind", "annotations"].map((name) => `com.fasterxml.jackson.core:jackson-${name}:2.15.2`),
    ...jarsOf("jdbc", "1.20"),
  ]);
}

/** A folder for FLINK_PLUGINS_DIR, with Flink's file system for S3. */
export function s3Plugins(): string {
  const jars = dirname(mavenJars("flink-s3", [`org.apache.flink:flink-s3-fs-hadoop:${FLINK_VERSION}`]));
  const plugins = `${jars}-plugins`;
  cpSync(jars, join(plugins, "s3"), { recursive: true, force: false });
  return plugins;
}
