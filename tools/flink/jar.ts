// Builds cluster/java/millrace-flink.jar, which is committed so that no user needs Java.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { flinkHome, javaProgram, LONG_TERM_VERSION } from "./install.js";

const FOLDER = fileURLToPath(new URL("../../cluster/java", import.meta.url));
export const COMMITTED_JAR = join(FOLDER, "millrace-flink.jar");

const NEEDS_FLINK_2 = "JsProcess.java";

function filesIn(folder: string, ending: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending))
    .sort();
}

/** The jar has an empty file of this name, so that a test without Java can tell that it is up to date. */
export function sourceStamp(): string {
  const sources = filesIn(FOLDER, ".java").map((name) => readFileSync(join(FOLDER, name), "utf8"));
  return `sources-${createHash("sha256").update(sources.join("")).digest("hex").slice(0, 16)}`;
}

/** Against the oldest Flink and Java that it is to run on. The same sources and JDK give the same bytes. */
export function buildJar(path: string): void {
  const classes = mkdtempSync(join(tmpdir(), "millrace-classes-"));
  const tool = (name: string, args: readonly string[], cwd: string): unknown =>
    execFileSync(javaProgram().replace(/java$/, name), args, { cwd, stdio: "inherit" });
  try {
    const compile = (flink: string, sources: readonly string[]): unknown =>
      tool(
        "javac",
        [
          "--release",
          "11",
          "-proc:none",
          "-cp",
          [join(flink, "lib", "*"), classes].join(delimiter),
          "-d",
          classes,
          ...sources,
        ],
        FOLDER,
      );
    compile(
      flinkHome(LONG_TERM_VERSION),
      filesIn(FOLDER, ".java").filter((name) => !name.endsWith(NEEDS_FLINK_2)),
    );
    compile(flinkHome(), filesIn(FOLDER, NEEDS_FLINK_2));
    writeFileSync(join(classes, sourceStamp()), "");
    const settings = ["--create", "--no-manifest", "--date", "2020-01-01T00:00:00Z", "--file", path];
    tool("jar", [...settings, sourceStamp(), ...filesIn(classes, ".class")], classes);
  } finally {
    rmSync(classes, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) buildJar(COMMITTED_JAR);
