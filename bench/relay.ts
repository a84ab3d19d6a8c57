// The job that copies bids from one topic to another, and its input.

import { join } from "node:path";
import type { Topics } from "../tools/services/clients.js";
import { buildJob, pipeline, writeLines } from "./measure.js";

export const PARTITIONS = 4;

export function buildRelay(
  folder: string,
  from: string,
  to: string,
  guarantee = "at-least-once",
): Promise<string> {
  const parameters = Object.entries({ from, to, guarantee }).flatMap(([name, value]) => [
    "--param",
    `${name}=${value}`,
  ]);
  return buildJob(folder, "relay", ...parameters);
}

function bidAt(index: number): string {
  const [auction, bidder, price] = [index >> 4, (index * 7919) % 100_003, (index * 104_729) % 1_000_003];
  const at = new Date(Date.UTC(2030, 0, 1) + index).toISOString().replace("T", " ").slice(0, -1);
  return JSON.stringify({
    auction,
    bidder,
    price,
    channel: `channel-${index % 100}`,
    url: `https://example.com/item/${auction}`,
    at,
  });
}

/** Writes the file bids.json, and the topic bids. */
export async function writeBids(folder: string, topics: Topics, count: number): Promise<void> {
  writeLines(join(folder, "bids.json"), count, bidAt);
  await pipeline(
    folder,
    "run",
    await buildRelay(folder, "bids.json", await topics.create(PARTITIONS, "bids")),
  );
}
