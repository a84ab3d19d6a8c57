// A job as a cluster keeps it, among the job's parameters. The functions come from there, and so does an upgrade's way back.
import { gunzipSync, gzipSync } from "node:zlib";
import { refuse } from "../plan/diagnostics.js";

export const JOB_PARAMETER = "millrace.job";
const RECORD_VERSION = 2;

export interface JobRecord {
  readonly name: string;
  /** With every table in it, and with `env` and `secret` unfilled. */
  readonly plan: string;
  readonly options: Readonly<Record<string, string>>;
  readonly manifest?: string | undefined;
  readonly functions?: string | undefined;
  /** The random part of its transactional ids, which an upgrade keeps. Version 1 has none. */
  readonly deployment?: string | undefined;
}

export function packed(text: string): string {
  return gzipSync(text).toString("base64");
}

export function packJob(record: JobRecord): string {
  return packed(JSON.stringify({ version: RECORD_VERSION, ...record }));
}

export function unpackJob(text: string): JobRecord {
  const { version, ...record } = JSON.parse(gunzipSync(Buffer.from(text, "base64")).toString());
  if (version !== 1 && version !== RECORD_VERSION)
    refuse("unsupported", `the job's record is of version ${version}.`, { hint: "Upgrade millrace." });
  return record;
}

/** Whether a cluster needs Node for it. */
export function callsJavaScript({ plan, functions }: JobRecord): boolean {
  return functions !== undefined || plan.includes('"millrace.bridge.');
}
