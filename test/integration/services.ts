import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { query, Topics } from "../../tools/services/clients.js";
import { Services } from "../../tools/services/index.js";
import { type KafkaService, startBrokers } from "../../tools/services/kafka.js";
import { PgBouncerService } from "../../tools/services/pgbouncer.js";
import { POSTGRES_USER, PostgresService } from "../../tools/services/postgres.js";
import { FreezingProxy } from "../../tools/services/proxy.js";
import { launchProcess, PIPELINE, project, write } from "../support/project.js";

/** A broker and a database for one file of tests, which may therefore restart them. */
export function useServices() {
  const services = new Services(mkdtempSync(join(tmpdir(), "millrace-services-")));
  const used = {
    services,
    topics: undefined as unknown as Topics,
    sql: (text: string) => query(services.postgres, text),
  };
  beforeAll(async () => {
    await services.start();
    used.topics = new Topics(services.kafka.address());
    Object.assign(process.env, services.variables);
  });
  afterAll(() => services.stop());
  return used;
}

/** A database for one file of tests. Each test starts in a new project, with an empty schema. */
export function useDatabase() {
  const folder = mkdtempSync(join(tmpdir(), "millrace-postgres-"));
  chmodSync(folder, 0o711);
  const postgres = new PostgresService(join(folder, "postgres"));
  const sql = (text: string) => query(postgres, text);
  beforeAll(() => postgres.start());
  beforeEach(async () => {
    project();
    const { name, password } = POSTGRES_USER;
    Object.assign(process.env, { PG_URL: postgres.url, PG_USER: name, PG_PASSWORD: password });
    await sql(
      "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'millrace'",
    );
    await sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
  });
  afterAll(async () => {
    await postgres.stop();
    rmSync(folder, { recursive: true });
  });

  /** Puts PgBouncer in front of it until the test ends. */
  async function pooled(sessions: number) {
    const pooler = new PgBouncerService(join(folder, "pgbouncer"), postgres, sessions);
    await pooler.start();
    onTestFinished(() => pooler.stop());
    process.env.PG_URL = pooler.url;
    return pooler;
  }

  /** The same with a proxy, through which nothing is encrypted. */
  async function proxied(port = postgres.port) {
    const proxy = new FreezingProxy(port);
    process.env.PG_URL = `jdbc:postgresql://127.0.0.1:${await proxy.start()}/postgres?sslmode=disable`;
    onTestFinished(() => proxy.stop());
    return proxy;
  }

  return { postgres, sql, pooled, proxied };
}

/** Three brokers for one file of tests. Those that a test has stopped are started again before the next. */
export function useBrokers() {
  const folder = mkdtempSync(join(tmpdir(), "millrace-brokers-"));
  const used = { brokers: [] as KafkaService[], topics: undefined as unknown as Topics };
  beforeAll(async () => {
    used.brokers = await startBrokers(folder);
    process.env.BROKERS = used.brokers.map((broker) => broker.address()).join();
    used.topics = new Topics(process.env.BROKERS);
  }, 300_000);
  beforeEach(async () => {
    await Promise.all(used.brokers.map((broker) => broker.start()));
  });
  afterAll(async () => {
    await Promise.all(used.brokers.map((broker) => broker.stop()));
    rmSync(folder, { recursive: true });
  });
  return used;
}

export const inDatabase = (name: string, columns: string, more = "", table = name) =>
  `const ${name} = table("${name}", { columns: { ${columns} }, connector: jdbc({ ${DATABASE}, table: ${JSON.stringify(table)}, ${more} }) });`;

export function newestCheckpoint() {
  const names = existsSync("state") ? readdirSync("state") : [];
  return Math.max(0, ...names.map((name) => Number(/^chk-(\d+)/.exec(name)?.[1] ?? 0)));
}

/** Runs plans/job, and kills it as it is about to ask a broker to end a transaction for the nth time. */
export async function killBeforeCommit(nth = 1) {
  write(
    "kill.cjs",
    `const net = require("node:net"); const write = net.Socket.prototype.write; let count = 0;
    net.Socket.prototype.write = function (bytes, ...rest) {
      const END_TRANSACTION = 26;
      if (this.remotePort && bytes.length > 8 && bytes.readInt16BE(4) === END_TRANSACTION && ++count === ${nth}) process.kill(process.pid, "SIGKILL");
      return write.call(this, bytes, ...rest);
    };`,
  );
  const { exited } = launchProcess(process.execPath, [
    "--require",
    "./kill.cjs",
    PIPELINE,
    "run",
    "plans/job",
  ]);
  expect(await exited).toMatchObject({ signal: "SIGKILL" });
}

export const BROKERS = 'bootstrapServers: env("BROKERS")';
export const DATABASE = 'url: env("PG_URL"), username: env("PG_USER"), password: secret("PG_PASSWORD")';
export const BOUNDED = `${BROKERS}, boundedMode: "latest-offset"`;

export function jsonMessages(rows: readonly object[], partition?: number) {
  return rows.map((row) => ({ value: JSON.stringify(row), ...(partition !== undefined && { partition }) }));
}

export function valuesIn(messages: readonly { value: Buffer | null }[]) {
  return messages.map(({ value }) => value?.toString() ?? null);
}
