// Finds or installs Flink and a JDK, for the integration tests and the benchmarks. The product needs neither.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const FLINK_VERSION = "2.2.0";
export const LONG_TERM_VERSION = "1.20.1";
const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "millrace");

type Command = readonly [program: string, ...args: string[]];

function conda(prefix: string, ...packages: string[]): Command[] {
  const args = [
    "create",
    "--yes",
    "--quiet",
    "--prefix",
    prefix,
    "--override-channels",
    "--channel",
    "conda-forge",
  ];
  return ["micromamba", "mamba", "conda"].map((program) => [program, ...args, ...packages]);
}

/** Runs the first installer that works, unless an earlier run has finished. */
function install(name: string, installers: (prefix: string) => Command[], advice: string): string {
  const prefix = join(CACHE, name);
  const receipt = join(prefix, ".installed");
  if (existsSync(receipt)) return prefix;
  mkdirSync(CACHE, { recursive: true });
  for (const [program, ...args] of installers(prefix)) {
    rmSync(prefix, { recursive: true, force: true });
    if (spawnSync(program, args, { stdio: ["ignore", 2, 2] }).status !== 0) continue;
    writeFileSync(receipt, "");
    return prefix;
  }
  throw new Error(`Cannot install ${name}. ${advice}`);
}

export function flinkHome(version = FLINK_VERSION): string {
  if (process.env.FLINK_HOME && version === FLINK_VERSION) return process.env.FLINK_HOME;
  const installers = (prefix: string): Command[] => [
    ...conda(prefix, "--no-deps", `apache-flink-libraries=${version}`),
    [
      "python3",
      "-m",
      "pip",
      "install",
      "--no-deps",
      "--target",
      prefix,
      `apache-flink-libraries==${version}`,
    ],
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
