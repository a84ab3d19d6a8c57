// What is said about a job while it runs, and when it ends.

import type { BuiltJob } from "../../plan/built-job.js";
import { type Refusal, reasonOf } from "../../plan/diagnostics.js";
import { isScan } from "../../plan/graph.js";
import type { Outcome } from "../../runtime/engine/execution.js";
import type { LaunchedJob } from "../../runtime/engine/launch.js";
import type { JobFigures } from "../../runtime/engine/monitor.js";
import type { JobFailure } from "../../runtime/errors.js";
import type { RunReport } from "../page/page.js";
import { PATIENCE_MILLIS, Silence } from "../page/silence.js";
import { grouped, plural } from "../page/words.js";
import { say } from "../terminal.js";
import type { Screen } from "./screen.js";

const [DRAW_MILLIS, LOOK_MILLIS] = [200, 1000];

function spanOf(millis: number): string {
  if (millis < 10_000) return `${(millis / 1000).toFixed(1)} s`;
  return millis < 120_000 ? `${Math.round(millis / 1000)} s` : `${Math.round(millis / 60_000)} min`;
}

/** Undefined unless every source knows its size. */
function shareRead({ nodes }: JobFigures, sources: number): number | undefined {
  const known = nodes.flatMap(({ progress }) => progress ?? []);
  const sum = (name: "done" | "total"): number => known.reduce((total, own) => total + own[name], 0);
  return known.length === sources && sum("total") > 0 ? sum("done") / sum("total") : undefined;
}

export class Commentary {
  private readonly silence: Silence;
  private readonly said = new Set<string>();
  private readonly timer: NodeJS.Timeout;
  private readonly sources: number;
  /** A look a second or two ago, and the first, which after a restore is not at the start of the input. */
  private readonly recent: JobFigures[] = [];
  private first: JobFigures | undefined;
  /** What held the job up when it was last seen running, which its end would hide. */
  private holdUps: Pick<RunReport, "findings" | "waitsTo"> = { findings: [], waitsTo: [] };
  private ending: Partial<RunReport> = {};

  constructor(
    built: BuiltJob,
    private readonly job: LaunchedJob,
    private readonly screen: Screen,
  ) {
    this.silence = new Silence(built);
    this.sources = built.plan.nodes.filter((node) => isScan(node)).length;
    const look = (): void => {
      try {
        this.look();
      } catch {
        // The terminal has gone, which the job finds out for itself.
      }
    };
    this.timer = setInterval(look, screen.isTerminal ? DRAW_MILLIS : LOOK_MILLIS).unref();
  }

  report(): RunReport {
    const figures = this.job.figures();
    const findings = this.silence.findings(figures).map(({ text }) => text);
    return { ...figures, findings, ...this.ending };
  }

  fail(error: unknown): never {
    this.ending = {
      failure: {
        message: reasonOf(error),
        hint: (error as JobFailure).hint ?? (error as Refusal).diagnostics?.[0]?.hint,
      },
    };
    throw error;
  }

  close(): void {
    clearInterval(this.timer);
    this.screen.draw([]);
  }

  conclude({ status, checkpoint, savepoint }: Outcome, isQuery: boolean): void {
    const figures = this.job.figures();
    const { findings: held, waitsTo } = this.holdUps;
    if (status === "stopped")
      this.ending = {
        state: "STOPPED",
        waitsTo,
        findings: [...new Set([...held, ...this.report().findings])],
      };
    if (status === "already-finished") this.ending = { hadFinished: true };
    const findings = this.silence
      .findings(figures)
      .filter(({ topic }) => topic.startsWith("late") || !this.said.has(topic));
    const endings: Readonly<Record<Outcome["status"], string | false>> = {
      finished: false,
      stopped: checkpoint ? `Stopped at ${checkpoint}. Run it again to resume.` : "Stopped.",
      cancelled: isQuery
        ? "Interrupted."
        : "Interrupted. With execution.checkpointing.dir set, it could resume.",
      "already-finished": `The job had already finished, at ${checkpoint}. Use --fresh to run it again.`,
    };
    const { read, written, late, skipped } = figures.counters;
    const lines = [
      ...findings.map(({ text }) => `note: ${text}`),
      skipped > 0 && `note: skipped ${plural(skipped, "bad record")}, as the job's options ask.`,
      this.screen.isTerminal &&
        status !== "already-finished" &&
        `${plural(read, "row")} read, ${grouped(written)} written, ${grouped(late)} late and ${grouped(skipped)} skipped, in ${spanOf(figures.now - figures.startedAt)}.`,
      endings[status],
      savepoint !== undefined && `Savepoint: ${savepoint}`,
    ];
    for (const line of lines) if (line !== false) say(this.screen.host, line);
  }

  private look(): void {
    const figures = this.job.figures();
    if (figures.state !== "RUNNING") return;
    const findings = this.silence.findings(figures);
    this.holdUps = {
      findings: findings.flatMap(({ topic, text }) => (topic.startsWith("late") ? [] : text)),
      waitsTo: figures.waitsTo,
    };
    for (const { topic, text } of findings) {
      // A job that is soon over says how many were late once, at its end.
      if (this.said.has(topic) || figures.now - figures.startedAt < PATIENCE_MILLIS) continue;
      this.said.add(topic);
      this.screen.host.note(text);
    }
    if (this.screen.isTerminal) this.screen.show(this.progressLine(figures));
  }

  private progressLine(figures: JobFigures): string {
    if (this.first?.restarts !== figures.restarts) this.first = figures;
    this.recent.splice(0, this.recent.push(figures) - (2 * LOOK_MILLIS) / DRAW_MILLIS);
    const { counters, now } = figures;
    const before = this.recent[0]!;
    const rate = Math.max(0, (1000 * (counters.read - before.counters.read)) / Math.max(1, now - before.now));
    const counts = `${plural(counters.read, "row")} read, ${grouped(rate)} a second`;
    const share = shareRead(figures, this.sources);
    if (share === undefined) return `${counts}, ${grouped(counters.written)} written`;
    const gained = share - (shareRead(this.first, this.sources) ?? 0);
    const left = gained > 0 ? `, ${spanOf(((1 - share) * (now - this.first.now)) / gained)} left` : "";
    return `${Math.floor(100 * share)}%: ${counts}${left}`;
  }
}
