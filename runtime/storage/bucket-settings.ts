// Which store the paths in buckets lead to. A path alone must find it, so all the jobs of a process share it.

import { refuse } from "../../plan/diagnostics.js";
import { type Plan, tablesOf } from "../../plan/graph.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { namesBucket } from "./paths.js";

export interface BucketSettings {
  readonly endpoint?: string | undefined;
  readonly region?: string | undefined;
  readonly accessKey?: string | undefined;
  readonly secretKey?: string | undefined;
  readonly isPathStyle: boolean;
}

let current: BucketSettings = { isPathStyle: false };
let users = 0;

export function bucketSettings(): BucketSettings {
  return current;
}

export function usesBuckets(plan: Plan, options: JobOptions): boolean {
  const texts = [options.given, ...tablesOf(plan).map((table) => table.options)].flatMap((own) => [
    ...own.values(),
  ]);
  return texts.some(namesBucket) || [...options.given.keys()].some((key) => key.startsWith("s3."));
}

/** The settings stay until another job brings its own. */
export function setBuckets(options: JobOptions): void {
  const wanted = {
    endpoint: options.get("s3.endpoint"),
    region: options.get("s3.endpoint.region"),
    accessKey: options.get("s3.access-key"),
    secretKey: options.get("s3.secret-key"),
    isPathStyle: options.get("s3.path.style.access"),
  };
  if (!wanted.accessKey !== !wanted.secretKey)
    refuse("bad-option", "s3.access-key and s3.secret-key go together.");
  if (users === 0) current = wanted;
  if (JSON.stringify(wanted) === JSON.stringify(current)) return;
  refuse("bad-option", "another job in this process has other s3 options.", {
    hint: "Give both the same, or run each in a process of its own.",
  });
}

/** Holds the settings for a job. Gives the function to call when it has ended. */
export function useBuckets(options: JobOptions): () => void {
  setBuckets(options);
  users++;
  return () => void users--;
}
