// A standalone Flink: one job manager and two task managers, each a process of its own.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { connectorJars, flinkHome, javaProgram } from "../flink/install.js";
import type { Command } from "../install.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";

/** With no start script to derive them, each must be given. */
const MEMORY = {
  "task.heap.size": "512m",
  "task.off-heap.size": "0b",
  "managed.size": "128m",
  "framework.heap.size": "128m",
  "framework.off-heap.size": "128m",
  "network.min": "64m",
  "network.max": "64m",
  "jvm-metaspace.size": "256m",
  "jvm-overhead.min": "192m",
  "jvm-overhead.max": "192m",
};

const ENTRY_POINTS = "org.apache.flink";

export class FlinkService {
  readonly jobManager: Daemon;
  readonly taskManagers: readonly Daemon[];
  private readonly settingsFile: string;

  constructor(
    private readonly folder: string,
    taskManagers = 2,
    private readonly version?: string,
  ) {
    this.jobManager = new Daemon(folder, "jobmanager");
    this.taskManagers = Array.from(
      { length: taskManagers },
      (_, index) => new Daemon(folder, `taskmanager-${index + 1}`),
    );
    this.settingsFile = join(folder, "config.yaml");
  }

  get url(): string {
    return `http://${LOOPBACK}:${JSON.parse(readFileSync(this.settingsFile, "utf8"))["rest.port"]}`;
  }

  /** Starts whichever of its processes is not running. */
  async start(options: object = {}, env: object = {}): Promise<void> {
    if (!existsSync(this.settingsFile)) await this.configure(options);
    await this.startWith(
      this.java(`${ENTRY_POINTS}.runtime.entrypoint.StandaloneSessionClusterEntrypoint`),
      undefined,
      env,
    );
  }

  /** Starts as the Kubernetes Operator starts one: for a single job, whose jar is on the class path. */
  async startApplication(
    jar: string,
    entryClass: string,
    args: readonly string[],
    options: object,
    env: object,
  ): Promise<void> {
    await this.configure(options);
    const entryPoint = this.java(
      `${ENTRY_POINTS}.container.entrypoint.StandaloneApplicationClusterEntryPoint`,
      jar,
    );
    await this.startWith([...entryPoint, "--job-classname", entryClass, ...args], jar, env);
  }

  async stop(): Promise<void> {
    await Promise.all([this.jobManager, ...this.taskManagers].map((daemon) => daemon.stop()));
  }

  private async startWith(jobManager: Command, jar?: string, env: object = {}): Promise<void> {
    const options = { env: { ...process.env, ...env } };
    const taskManager = this.java(`${ENTRY_POINTS}.runtime.taskexecutor.TaskManagerRunner`, jar);
    await Promise.all([
      this.jobManager.start(jobManager, (log) => log.includes("Starting the resource manager"), options),
      ...this.taskManagers.map((daemon) =>
        daemon.start(taskManager, (log) => log.includes("Successful registration"), options),
      ),
    ]);
  }

  private java(entryClass: string, jar?: string): Command {
    const classPath = [
      join(flinkHome(this.version), "lib", "*"),
      connectorJars(),
      ...(jar ? [jar] : []),
    ].join(delimiter);
    const opens = ["util", "lang"].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
    const flags = [
      "-XX:TieredStopAtLevel=1",
      "-XX:+UseSerialGC",
      "-Duser.timezone=UTC",
      `-Djava.io.tmpdir=${this.folder}`,
      "-Dorg.apache.logging.log4j.level=INFO",
    ];
    return [javaProgram(), ...flags, ...opens, "-cp", classPath, entryClass, "--configDir", this.folder];
  }

  private async configure(options: object): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    const [rest, rpc] = await freePorts(2);
    const hosts = [
      "jobmanager.rpc.address",
      "jobmanager.bind-host",
      "taskmanager.host",
      "taskmanager.bind-host",
      "rest.address",
      "rest.bind-address",
    ];
    const settings = {
      ...Object.fromEntries(hosts.map((key) => [key, LOOPBACK])),
      ...Object.fromEntries(Object.entries(MEMORY).map(([key, size]) => [`taskmanager.memory.${key}`, size])),
      "rest.port": rest,
      "jobmanager.rpc.port": rpc,
      "taskmanager.cpu.cores": 2,
      "taskmanager.numberOfTaskSlots": 4,
      "io.tmp.dirs": this.folder,
      "web.tmpdir": this.folder,
      "heartbeat.interval": "1 s",
      "cluster.registration.error-delay": "500 ms",
      "execution.checkpointing.savepoint-dir": `file://${join(this.folder, "savepoints")}`,
      ...options,
    };
    // JSON is YAML too.
    writeFileSync(this.settingsFile, JSON.stringify(settings, null, 2));
  }
}
