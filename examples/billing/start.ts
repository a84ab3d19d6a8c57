// `npm run example:billing`: starts PostgreSQL, builds the job, and runs the service while made-up usage arrives.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { query } from "../../tools/services/clients.js";
import { POSTGRES_USER, PostgresService } from "../../tools/services/postgres.js";
import { serve } from "./service.js";

const SCHEMA = `
  CREATE TABLE customers (name text PRIMARY KEY, rate numeric(6, 2) NOT NULL);
  CREATE TABLE usage (id bigserial PRIMARY KEY, customer text NOT NULL, units int NOT NULL);
  CREATE PUBLICATION millrace FOR TABLE customers, usage;
  INSERT INTO customers VALUES ('ann', 0.25), ('bob', 0.10), ('eve', 1.50);
  INSERT INTO usage (customer, units) VALUES ('eve', 7)`;
const USE =
  "INSERT INTO usage (customer, units) SELECT name, 1 + random() * 9 FROM customers WHERE name <> 'eve'";

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "millrace-billing-"));
chmodSync(folder, 0o711);
const postgres = new PostgresService(join(folder, "postgres"));
const stopping = new AbortController();
process.on("SIGINT", () => stopping.abort()).on("SIGTERM", () => stopping.abort());

async function keepUsing(): Promise<void> {
  for (; !stopping.signal.aborted; await sleep(300)) await query(postgres, USE);
}

try {
  console.log("Starting PostgreSQL on 127.0.0.1. The first time, it is installed.");
  await postgres.start();
  await query(postgres, SCHEMA);
  const { name, password } = POSTGRES_USER;
  Object.assign(process.env, { PG_URL: postgres.url, PG_USER: name, PG_PASSWORD: password });
  const build = [
    pathOf("../../dist/pipeline.cjs"),
    "build",
    pathOf("billing.pipeline.ts"),
    "--out",
    join(folder, "plans"),
  ];
  execFileSync(process.execPath, build, { stdio: "inherit" });
  await Promise.all([
    serve(join(folder, "plans/billing"), join(folder, "state"), stopping.signal),
    keepUsing(),
  ]);
} finally {
  stopping.abort();
  await postgres.stop();
  rmSync(folder, { recursive: true });
}
