// Hive's metastore, on a Derby database in its folder.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { javaProgram } from "../flink/install.js";
import type { Command } from "../install.js";
import { mavenJars } from "../maven.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";

const SOURCE = fileURLToPath(new URL("HiveClient.java", import.meta.url));

export function hiveJars(): string {
  const hadoop = ["common", "mapreduce-client-core"].map((name) => `org.apache.hadoop:hadoop-${name}:2.10.2`);
  // These need a JDK 8, or serve only the metastore on HBase.
  const without = ["jdk.tools", "org.apache.hbase", "co.cask.tephra"];
  // The server loads one class of Hive's engine.
  return [
    mavenJars("hive", ["org.apache.hive:hive-metastore:2.3.10", ...hadoop], without),
    mavenJars("hive-exec", ["org.apache.hive:hive-exec:2.3.10"]),
  ].join(delimiter);
}

export class HiveService {
  readonly daemon: Daemon;
  private readonly portFile: string;

  constructor(private readonly folder: string) {
    this.daemon = new Daemon(folder, "metastore");
    this.portFile = join(folder, "port");
  }

  get url(): string {
    return `thrift://${LOOPBACK}:${readFileSync(this.portFile, "utf8")}`;
  }

  async start(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    if (!existsSync(this.portFile)) writeFileSync(this.portFile, String((await freePorts(1))[0]));
    await this.daemon.start(this.java("serve"), (log) => log.includes("serving"));
  }

  /** Gives commands to Hive's own client. HiveClient.java has their forms. */
  async ask(...commands: string[]): Promise<string[]> {
    const [program, ...args] = this.java(...commands);
    return (await promisify(execFile)(program, args, { cwd: this.folder })).stdout
      .split("\n")
      .filter(Boolean);
  }

  stop(): Promise<void> {
    return this.daemon.stop();
  }

  private java(...args: string[]): Command {
    const settings = [
      `hive.metastore.warehouse.dir=${join(this.folder, "warehouse")}`,
      "hive.metastore.schema.verification=false",
      "datanucleus.schema.autoCreateAll=true",
    ];
    const flags = [
      "-XX:TieredStopAtLevel=1",
      "--add-opens=java.base/java.net=ALL-UNNAMED",
      ...settings.map((own) => `-D${own}`),
    ];
    return [javaProgram(), ...flags, "-cp", hiveJars(), SOURCE, readFileSync(this.portFile, "utf8"), ...args];
  }
}
