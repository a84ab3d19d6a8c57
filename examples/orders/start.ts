// `npm run example:orders`: starts Kafka and PostgreSQL, runs the job on some made-up orders, and shows its table.
// Any arguments go to `pipeline run`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { query, Topics } from "../../tools/services/clients.js";
import { Services } from "../../tools/services/index.js";

const ORDERS = 10_000;
const SCHEMA = `
  CREATE TABLE customers (id int PRIMARY KEY, city text NOT NULL);
  CREATE TABLE revenue (city text PRIMARY KEY, orders bigint, total numeric, latest timestamp);
  INSERT INTO customers VALUES (0, 'Oslo'), (1, 'Rome'), (2, 'Rome'), (3, 'Lima')`;

// The job runs there too, so that its checkpoints go with the topic that they are of.
const folder = mkdtempSync(join(tmpdir(), "millrace-example-"));
const services = new Services(folder);
const sql = (text: string): ReturnType<typeof query> => query(services.postgres, text);
const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
let isInterrupted = false;
// The services must be stopped even then.
process.on("SIGINT", () => {
  isInterrupted = true;
});

try {
  console.log("Starting Kafka and PostgreSQL on 127.0.0.1. The first time, they are installed.");
  await services.start();
  await sql(SCHEMA);
  const topics = new Topics(services.kafka.address());
  await topics.create(3, "orders");

  const args = ["run", pathOf("orders.pipeline.ts"), ...process.argv.slice(2)];
  console.log(`$ pipeline ${args.join(" ")}`);
  const job = spawn(process.execPath, [pathOf("../../dist/pipeline.cjs"), ...args], {
    cwd: folder,
    env: { ...process.env, ...services.variables },
    stdio: "inherit",
  });
  const exited = once(job, "exit");
  const orders = Array.from({ length: ORDERS }, (_, index) => ({
    customer: index % 5,
    amount: (index % 100) / 4,
  }));
  await topics.send(
    "orders",
    orders.map((order) => ({ value: JSON.stringify(order) })),
  );
  const counted = async (): Promise<number> => Number((await sql("SELECT sum(orders) FROM revenue"))[0]![0]);
  while (job.exitCode === null && !isInterrupted && (await counted()) < ORDERS) await sleep(200);
  const hasFailed = job.exitCode !== null;
  job.kill("SIGTERM");
  await exited;
  if (hasFailed) process.exitCode = 1;

  const rows = await sql("SELECT city, orders, total FROM revenue ORDER BY city");
  console.table(rows.map(([city, count, total]) => ({ city, orders: Number(count), total: Number(total) })));
} finally {
  await services.stop();
}
