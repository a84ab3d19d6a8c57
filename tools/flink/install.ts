// Finds or installs Flink and a JDK, for the integration tests and the benchmarks. The product needs neither.

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { type Command, conda, install, pip } from "../install.js";

export const FLINK_VERSION = "2.2.0";
export const LONG_TERM_VERSION = "1.20.1";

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
