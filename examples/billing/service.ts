// A service that runs the billing job in its own process, receives its alerts, and keeps a page up to date.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { start } from "millrace/runtime";
import type billing from "./billing.pipeline.js";

/** Serves until `signal` aborts. */
export async function serve(plan: string, checkpoints: string, signal: AbortSignal): Promise<void> {
  const totals = new Map<string, { customer: string }>();
  // An alert may come twice, and then has the same key.
  const alerts = new Map<unknown, unknown>();
  const pages = new Set<ServerResponse>();
  const redraw = (): void => {
    const rows = [...totals.values()].sort((a, b) => a.customer.localeCompare(b.customer));
    const event = `data: ${JSON.stringify({ totals: rows, alerts: [...alerts.values()].slice(-5) })}\n\n`;
    for (const page of pages) if (!page.writableNeedDrain) page.write(event);
  };
  const server = createServer(async (request, response) => {
    if (request.url === "/events") {
      pages.add(response.writeHead(200, { "content-type": "text/event-stream" }));
      response.on("close", () => pages.delete(response));
    } else if (request.method === "POST") {
      const alert = await json(request).catch(() => undefined);
      if (alert) alerts.set(request.headers["idempotency-key"], alert);
      response.writeHead(alert ? 204 : 400).end();
    } else
      response
        .setHeader("content-type", "text/html")
        .end(readFileSync(new URL("page.html", import.meta.url)));
    redraw();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  process.env.HOOK = `${address}/alerts`;

  const job = await start<typeof billing>(plan, { checkpoints });
  console.log(`Open ${address}, and press Ctrl-C to stop.`);
  try {
    for await (const { kind, row, isLast } of job.view("totals").changes({ signal })) {
      if (kind === "delete") totals.delete(row.customer);
      else totals.set(row.customer, row);
      if (isLast) redraw();
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await job.stop();
    server.close().closeAllConnections();
  }
}
