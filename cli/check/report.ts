// What `check` found, for a person, for a program and for GitHub.
import { relative, resolve, sep } from "node:path";
import type { Diagnostic, SourceLocation } from "../../plan/diagnostics.js";
import type { Verdict } from "../../plan/state/verdicts.js";
import { plural } from "../page/words.js";
import { renderDiagnostic, shortPath } from "../terminal.js";

export interface OperatorReport {
  /** The identity of its state. */
  readonly name: string;
  readonly operator: string;
  readonly verdict: Verdict["verdict"];
  readonly ok: boolean;
  readonly reason: string;
  readonly remedy?: string | undefined;
  /** For a verdict that is not `kept`: true if `run --backfill` would make it exact, and otherwise why not. */
  readonly backfill?: true | string | undefined;
  readonly location?: SourceLocation | undefined;
}

export interface JobReport {
  readonly name: string;
  readonly ok: boolean;
  readonly problems: readonly Diagnostic[];
  readonly operators: readonly OperatorReport[];
  /** How many entries were loaded from the savepoint. */
  readonly entries?: number | undefined;
}

export function asText(jobs: readonly JobReport[]): string {
  const lines = jobs.flatMap(({ name, ok, problems, operators, entries }) => [
    `${name}: ${ok ? "ok" : "FAILED"}${entries === undefined ? "" : `, ${plural(entries, "key")} loaded`}`,
    ...problems.map(renderDiagnostic),
    ...operators.flatMap(operatorLines),
  ]);
  return lines.map((line) => `${line}\n`).join("");
}

function operatorLines({
  name,
  operator,
  verdict,
  ok,
  reason,
  remedy,
  backfill,
  location,
}: OperatorReport): string[] {
  const place = location ? `  ${shortPath(location.file)}:${location.line}` : "";
  const isAllowed = ok && verdict !== "kept" && verdict !== "new";
  const details = [reason, ...(ok || !remedy ? [] : [remedy])];
  if (backfill === true) details.push("run --backfill would make it exact.");
  else if (backfill) details.push(`A backfill cannot settle it: ${backfill}.`);
  return [
    `  ${verdict.padEnd(12)} ${name}, ${operator}${isAllowed ? " (allowed)" : ""}${place}`,
    ...details.map((line) => `${" ".repeat(15)}${line}`),
  ];
}

export function asJson(jobs: readonly JobReport[]): string {
  const shortened = (key: string, value: unknown): unknown =>
    key === "file" ? shortPath(value as string) : value;
  return `${JSON.stringify({ ok: jobs.every((job) => job.ok), jobs }, shortened, 2)}\n`;
}

/** Workflow commands, which GitHub shows beside the lines of a pull request. */
export function asAnnotations(jobs: readonly JobReport[], workspace: string): string {
  const data = (text: string): string => text.replace(/[%\r\n]/g, encodeURIComponent);
  const property = (text: string): string => text.replace(/[%\r\n:,]/g, encodeURIComponent);
  const annotation = (
    level: string,
    title: string,
    parts: readonly (string | undefined)[],
    at?: SourceLocation,
  ): string => {
    const file = at && relative(workspace, resolve(at.file)).replaceAll(sep, "/");
    const place = at ? `file=${property(file!)},line=${at.line},col=${at.column},` : "";
    return `::${level} ${place}title=${property(title)}::${data(parts.filter(Boolean).join("\n"))}\n`;
  };
  return jobs
    .flatMap(({ name, problems, operators }) => [
      ...problems.map(({ message, hint, location }) => annotation("error", name, [message, hint], location)),
      ...operators
        .filter(({ verdict }) => verdict !== "kept" && verdict !== "new")
        .map(({ ok, verdict, operator, reason, remedy, location }) =>
          annotation(
            ok ? "warning" : "error",
            `${name}: ${verdict} state`,
            [`${operator}: ${reason}`, remedy],
            location,
          ),
        ),
    ])
    .join("");
}
