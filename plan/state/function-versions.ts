// What decides a user function's results, besides its arguments.

import { shortHash } from "../hash.js";
import type { Manifest } from "../manifest.js";
import type { JobOptions } from "../options/registry.js";

/** `parameters` is a hash of the job parameters that it reads. */
export type FunctionVersion = { readonly code: string; readonly parameters?: string | undefined };
export type FunctionVersions = Readonly<Record<string, FunctionVersion>>;

/** Stands for the names of a function that computes them. */
export const ANY_PARAMETER = "*";

/** A manifest has a function's hash, and then the list of the parameters that it reads, if any. */
export function printCode(hash: string, parameters: readonly string[]): string {
  return parameters.length > 0 ? `${hash} ${JSON.stringify(parameters)}` : hash;
}

export function functionVersions(manifest: Manifest | undefined, options: JobOptions): FunctionVersions {
  const given = [...(options.get("pipeline.global-job-parameters") ?? [])];
  const entries = (manifest?.functions ?? []).flatMap(({ name, code: printed }) => {
    const [code, list] = printed?.split(/ (.*)/s) ?? [];
    const names: string[] = JSON.parse(list ?? "[]");
    const read = given.filter(([key]) => names.includes(key) || names.includes(ANY_PARAMETER));
    return code ? [[name, { code, parameters: list && shortHash(read.sort(), 16) }]] : [];
  });
  return Object.fromEntries(entries);
}

/** The functions whose code has changed. One with no recorded old version is left out. */
export function changedFunctions(before: FunctionVersions = {}, after: FunctionVersions = {}): string[] {
  return Object.keys(after).filter((name) => {
    const [was, is] = [Object.hasOwn(before, name) ? before[name] : undefined, after[name]!];
    return was && (was.code !== is.code || (was.parameters ?? is.parameters) !== is.parameters);
  });
}
