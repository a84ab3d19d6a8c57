// What Flink itself says of its options, and of configuration files.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { flinkHome, javaProgram } from "./install.js";

export interface FlinkOption {
  readonly key: string;
  /** The simple name of its Java class. */
  readonly type: string;
  readonly isList: boolean;
  readonly choices?: readonly string[];
  readonly default?: string;
  readonly olderKeys: readonly string[];
}

export interface FlinkValues {
  readonly values?: Readonly<Record<string, unknown>>;
  readonly error?: string;
}

function askLister(command: string, input: string, version?: string): string[] {
  const source = fileURLToPath(new URL("OptionLister.java", import.meta.url));
  const args = ["-Dfile.encoding=UTF-8", "-cp", join(flinkHome(version), "lib", "*"), source, command];
  return execFileSync(javaProgram(), args, { input, encoding: "utf8", stdio: "pipe" }).trimEnd().split("\n");
}

export function flinkOptions(version?: string): FlinkOption[] {
  return JSON.parse(askLister("list", "", version).at(-1)!);
}

/** What Flink reads from each configuration folder. */
export function valuesOnFlink(folders: readonly string[], version?: string): FlinkValues[] {
  const lines = askLister("read", folders.join("\n"), version);
  return lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
}
