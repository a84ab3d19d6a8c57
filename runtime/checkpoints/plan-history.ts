// The plans that a job's output has come from. A backfill runs them again to find the rows that it must take back.
import { gunzipSync, gzipSync } from "node:zlib";
import type { BuiltJob } from "../../plan/built-job.js";
import { readManifest, writeManifest } from "../../plan/manifest.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { readPlan, writePlan } from "../../plan/plan-json.js";

export type FormerPlan = {
  /** Equal for two plans that give the same rows to the same sinks. */
  readonly signature: string;
  /** JSON, in gzip and base64. */
  readonly job: string;
};

/** An option that may hold a credential, unless it is left to `env` or `secret`. */
const CREDENTIAL =
  /"([\w.-]*(?:password|secret|token|jaas\.config|user-info|url|\.key))"\s*:\s*"((?:\\.|[^"\\])*)"/g;
const WITHHELD = "(withheld)";

/** `built` has its variables unfilled. */
export function packPlan({ plan, manifest, functions }: BuiltJob, options: JobOptions): string {
  const text = writePlan(plan).replace(CREDENTIAL, (whole, key, value) =>
    value.includes("${") ? whole : `"${key}": "${WITHHELD}"`,
  );
  const config = [...options.given].filter(([key]) =>
    /^(table\.|millrace\.|pipeline\.(global-job|auto-watermark))/.test(key),
  );
  return gzipSync(
    JSON.stringify({
      plan: text,
      config,
      manifest: manifest && writeManifest(manifest),
      code: functions?.code,
    }),
  ).toString("base64");
}

/** It gets the credentials that the `present` job has. */
export function unpackPlan(packed: string, present: BuiltJob): BuiltJob {
  const { plan, config, manifest, code } = JSON.parse(gunzipSync(Buffer.from(packed, "base64")).toString());
  const credentials = new Map(
    [...writePlan(present.plan).matchAll(CREDENTIAL)].map(([whole, key]) => [key, whole]),
  );
  return {
    name: present.name,
    plan: readPlan(
      (plan as string).replace(
        CREDENTIAL,
        (whole, key, value) => (value === WITHHELD && credentials.get(key)) || whole,
      ),
    ),
    config: new Map(config),
    manifest: manifest && readManifest(manifest),
    functions: code && { code },
  };
}
