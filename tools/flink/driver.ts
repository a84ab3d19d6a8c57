// Real Flink, in a JVM of its own, as an oracle to ask.
import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { flinkHome, javaProgram } from "./install.js";

export type FlinkConfig = Readonly<Record<string, string>>;

export interface FlinkRun {
  readonly lines: readonly string[];
  readonly error?: string;
  readonly savepoint?: string;
  /** The job's own time, without starting the JVM or planning. */
  readonly jobMillis?: number;
}

/** For a job that never ends. */
export interface FlinkStop {
  readonly afterLines: number;
  readonly savepointFolder: string;
}

const BASE_CONFIG: FlinkConfig = {
  "parallelism.default": "1",
  "rest.bind-address": "127.0.0.1",
  "restart-strategy.type": "none",
  "execution.batch.adaptive.auto-parallelism.enabled": "false",
};

/** Batch mode, without the nodes that Flink cannot write into a plan. */
export const BATCH_PLANNING: FlinkConfig = {
  "execution.runtime-mode": "BATCH",
  "table.optimizer.multiple-input-enabled": "false",
  "table.optimizer.adaptive-broadcast-join.strategy": "none",
  "table.optimizer.skewed-join-optimization.strategy": "none",
};

export const QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

export class Flink {
  private readonly child: ChildProcessByStdio<Writable, Readable, Readable>;
  private readonly replies: AsyncIterator<string>;
  /** The end of its standard error. */
  log = "";

  /** Relative paths in plans start from `folder`. */
  constructor(
    folder: string,
    jvmFlags: readonly string[] = QUICK_START,
    version?: string,
    jars: readonly string[] = [],
  ) {
    const source = fileURLToPath(new URL("FlinkDriver.java", import.meta.url));
    // Flink leaves unpacked jars behind, of some 20 MB each.
    const scratch = mkdtempSync(join(tmpdir(), "millrace-flink-"));
    const settings = [
      `-Djava.io.tmpdir=${scratch}`,
      "-Duser.timezone=UTC",
      "-Dfile.encoding=UTF-8",
      "-cp",
      [join(flinkHome(version), "lib", "*"), ...jars].join(delimiter),
    ];
    this.child = spawn(javaProgram(), [...jvmFlags, ...settings, source], { cwd: folder });
    this.child.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
    this.child.stderr.on("data", (text) => {
      this.log = (this.log + text).slice(-4000);
    });
    this.replies = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
  }

  get pid(): number {
    return this.child.pid!;
  }

  /** Gives the compiled plan on one line. */
  async compile(statements: readonly string[], config: FlinkConfig = {}): Promise<string> {
    const { plan, error } = await this.ask<{ plan?: string; error?: string }>({ statements }, config);
    if (plan === undefined) throw new Error(error);
    // Parsing it here would round its large numbers.
    return plan.replace(/("(?:[^"\\]|\\.)*")|\s+/g, (_space, text) => text ?? "");
  }

  /** `catalog` has the CREATE statements that come first. */
  async run(
    plan: string,
    config: FlinkConfig = {},
    stop?: FlinkStop,
    catalog: readonly string[] = [],
  ): Promise<FlinkRun> {
    const { printed, ...rest } = await this.ask<Omit<FlinkRun, "lines"> & { printed: string }>(
      { plan, stop, catalog },
      config,
    );
    return { ...rest, lines: printed.split("\n").filter(Boolean) };
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    if (this.child.exitCode === null && this.child.signalCode === null) await once(this.child, "exit");
  }

  private async ask<Reply>(request: object, config: FlinkConfig): Promise<Reply> {
    this.child.stdin.write(`${JSON.stringify({ ...request, config: { ...BASE_CONFIG, ...config } })}\n`);
    const { done, value } = await this.replies.next();
    if (done) throw new Error(`Flink has stopped:\n${this.log}`);
    return JSON.parse(value);
  }
}

export function splitStatements(script: string): string[] {
  const statements = script.replace(/^--.*$/gm, "").split(/;\s*$/m);
  return statements.map((statement) => statement.trim()).filter(Boolean);
}

/** Takes the SET statements of a script for its options. */
export function splitScript(script: string): { statements: string[]; config: FlinkConfig } {
  const config: Record<string, string> = {};
  const statements = splitStatements(script).filter((statement) => {
    const [, key, value] = /^SET '(.*?)'\s*=\s*'(.*)'$/.exec(statement) ?? [];
    if (key !== undefined) config[key] = value!;
    return key === undefined;
  });
  return { statements, config };
}
