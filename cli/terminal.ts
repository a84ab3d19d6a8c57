// How problems reach a person. Rows go to standard output, and all else to standard error.

import { isAbsolute, relative } from "node:path";
import { type Diagnostic, Refusal, type SourceLocation } from "../plan/diagnostics.js";
import { JobFailure } from "../runtime/errors.js";
import type { Host } from "../runtime/operators/context.js";
import { OutputClosed } from "../runtime/process-host.js";
import { readTextFile } from "../runtime/storage/text-files.js";

export const SUCCESS = 0;
export const FAILED = 1;
export const REFUSED = 2;

const MAX_DIAGNOSTICS = 20;
const MAX_FRAME_WIDTH = 160;

export function say(host: Host, line: string): void {
  host.print(`${line}\n`, "stderr");
}

export function shortPath(file: string): string {
  const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return near.startsWith("..") && near.length > file.length ? file : near;
}

/** The text of sources that are in no file, such as SQL that was typed, by the name that their locations have. */
export const unsavedSources = new Map<string, string>();

function codeFrame({ file, line, column, length = 1 }: SourceLocation): string[] {
  let text: string | undefined;
  try {
    text = (unsavedSources.get(file) ?? readTextFile(file)).split(/\r?\n/)[line - 1];
  } catch {
    // A built plan runs without its source.
  }
  if (!text || text.length > MAX_FRAME_WIDTH || text.includes("\0")) return [];
  const gutter = " ".repeat(String(line).length);
  const indent = text.slice(0, column - 1).replace(/[^\t]/g, " ");
  return [
    `  ${line} | ${text}`,
    `  ${gutter} | ${indent}${"^".repeat(Math.max(1, Math.min(length, text.length - column + 1)))}`,
  ];
}

export function renderDiagnostic({ severity, message, location, hint }: Diagnostic): string {
  const place = location ? `${shortPath(location.file)}:${location.line}:${location.column}: ` : "";
  return [
    `${place}${severity}: ${message}`,
    ...(location ? codeFrame(location) : []),
    ...(hint ? [`  ${hint}`] : []),
  ].join("\n");
}

export function sayDiagnostics(host: Host, diagnostics: readonly Diagnostic[]): void {
  for (const diagnostic of diagnostics.slice(0, MAX_DIAGNOSTICS)) say(host, renderDiagnostic(diagnostic));
  if (diagnostics.length > MAX_DIAGNOSTICS) say(host, `and ${diagnostics.length - MAX_DIAGNOSTICS} more.`);
}

/** Runs a command, and turns whatever it throws into a message and an exit status. */
export async function exitStatusOf(host: Host, command: () => Promise<number>): Promise<number> {
  try {
    return await command();
  } catch (error) {
    if (error instanceof OutputClosed) return SUCCESS;
    if (error instanceof Refusal) {
      sayDiagnostics(host, error.diagnostics);
      return REFUSED;
    }
    if (error instanceof JobFailure) {
      say(
        host,
        renderDiagnostic({ severity: "error", code: "job-failed", message: error.message, hint: error.hint }),
      );
    } else {
      say(host, `error: this is a fault in millrace, not in the job.\n${(error as Error)?.stack ?? error}`);
    }
    return FAILED;
  }
}
