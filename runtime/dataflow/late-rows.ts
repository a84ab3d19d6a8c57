// What becomes of a row that reaches a step after the step has given out its result for that time.

import type { JsonObject } from "type-fest";
import type { JobOptions } from "../../plan/options/registry.js";
import { printDuration } from "../../plan/options/units.js";
import { rowOf, STRING, withNullability } from "../../plan/types.js";
import { deadLetterSink } from "../connectors/files/dead-letters.js";
import type { SinkContext } from "../connectors/files/partition-commit.js";
import { DataError } from "../errors.js";
import { plainPrinter } from "../formats/json/writer.js";
import type { Counters } from "../operators/context.js";
import type { Occasion, SinkWriter } from "../operators/roles.js";
import type { LateHandler, LateRow, Trace } from "../operators/time/late-handler.js";
import type { Origin } from "../operators/time/origin.js";
import { join } from "../storage/paths.js";
import { exists } from "../storage/storage.js";
import { INSERT } from "../values/value.js";

type Fate =
  | { readonly kind: "drop" | "fail" | "fail-at-end" | "show" }
  | { readonly kind: "set-aside"; readonly folder: string };

export interface LateSettings extends SinkContext {
  readonly counters: Counters;
  readonly isEndless: boolean;
  /** Whether a sink writes anywhere but the terminal. */
  readonly writesOut: boolean;
  readonly checkpointFolder: string | undefined;
}

interface Tally {
  readonly fate: Fate;
  count: number;
  worst: Trace | undefined;
}

/** Stands in a checkpoint for the folder that is under its own, wherever that has been moved. */
const BY_CHECKPOINTS = "late/";
const NULLABLE_TEXT = withNullability(STRING, true);
const LETTER_COLUMNS = ["table", "place", "text", "row"].map((name) => ({ name, type: NULLABLE_TEXT }));

export function roughly(millis: number): string {
  const unit = millis > 120_000 ? 60_000 : millis > 2000 ? 1000 : 1;
  return printDuration(Math.ceil(Math.max(millis, 1) / unit) * unit);
}

function describe(origin: Origin | undefined, { count, worst }: Tally): string {
  const rows = `${count.toLocaleString("en-US")} ${count === 1 ? "row" : "rows"}${origin ? ` of ${origin.table}` : ""}`;
  const place = worst?.place && `, ${count === 1 ? "at" : "the worst at"} ${worst.place}`;
  return `${rows} came too late${place || ""}`;
}

function delayFor(origin: Origin | undefined): string {
  return origin?.disorder ? `A watermark delay of ${roughly(origin.disorder)}` : "A longer watermark delay";
}

export class LateRows implements LateHandler {
  reading: Origin | undefined;
  /** The files of each folder that are yet to be committed. A checkpoint holds it. */
  readonly record: Record<string, JsonObject> = {};
  private readonly writers = new Map<string, SinkWriter>();
  private readonly tallies = new Map<Origin | undefined, Tally>();
  private last: Trace | undefined;

  constructor(private readonly settings: LateSettings) {}

  trace(): Trace | undefined {
    const origin = this.reading;
    const place = origin?.place();
    // A row may be late at several steps, or in several windows.
    const isSame = place !== undefined && this.last?.place === place && this.last.origin === origin;
    if (!isSame)
      this.last = origin && {
        origin,
        place,
        storedPlace: origin.storedPlace(),
        text: origin.text(),
        behind: origin.behind,
        isTaken: false,
      };
    return this.last;
  }

  take({ columns, row, isDropped }: LateRow, trace: Trace | undefined): void {
    const { counters, options, host } = this.settings;
    const origin = trace?.origin;
    const tally = this.tallies.get(origin) ?? {
      fate: this.fateOf(origin?.options ?? options),
      count: 0,
      worst: trace,
    };
    const { fate } = tally;
    if (isDropped) counters.late++;
    if (trace?.isTaken || (fate.kind === "drop" && !isDropped)) return;
    if (trace) trace.isTaken = true;
    this.tallies.set(origin, tally);
    tally.count++;
    if (trace && trace.behind > tally.worst!.behind) tally.worst = trace;
    if (fate.kind === "fail") throw this.failureOf(origin, tally);
    if (fate.kind !== "show" && fate.kind !== "set-aside") return;
    const json = plainPrinter(rowOf(columns))(row);
    if (fate.kind === "set-aside")
      this.writerTo(fate.folder).write(INSERT, [
        origin?.table ?? null,
        trace?.storedPlace ?? null,
        trace?.text ?? null,
        json,
      ]);
    else host.note(`${trace?.place ?? "a row"} came too late: ${trace?.text ?? json}`);
  }

  /** Set once a job that ends has had a late row, whose answer is therefore wrong. */
  get failure(): DataError | undefined {
    const [origin, tally] = [...this.tallies].find(([, { fate }]) => fate.kind === "fail-at-end") ?? [];
    return tally && this.failureOf(origin, tally);
  }

  /** A sentence for each table that has had late rows. */
  findings(): string[] {
    return [...this.tallies].flatMap(([origin, tally]) => {
      const { fate } = tally;
      if (fate.kind.startsWith("fail")) return [];
      const what =
        fate.kind === "set-aside"
          ? `set aside in ${fate.folder}`
          : fate.kind === "drop"
            ? "dropped"
            : "shown above";
      return `${describe(origin, tally)}, and ${tally.count === 1 ? "was" : "were"} ${what}. ${delayFor(origin)} would keep ${tally.count === 1 ? "it" : "them all"}.`;
    });
  }

  get commits(): boolean {
    return this.writers.size > 0;
  }

  /** `restored` is the `record` of the checkpoint that the job goes on from. */
  restore(restored: Readonly<Record<string, JsonObject>> = {}): void {
    for (const [key, files] of Object.entries(restored)) {
      this.writerTo(key === BY_CHECKPOINTS ? (this.defaultFolder ?? key) : key);
      Object.assign(this.record[key]!, structuredClone(files));
    }
  }

  /** `origins` are those of the job's sources. A folder is made only when a row is written to it. */
  async open(origins: Iterable<Origin>): Promise<void> {
    for (const { options } of origins) {
      const fate = options && this.fateOf(options);
      if (fate?.kind === "set-aside") this.writerTo(fate.folder);
    }
    for (const [folder, writer] of this.writers) {
      const { pending, unfinished } = this.record[this.keyOf(folder)]!;
      if ((await exists(folder)) || [pending, unfinished].flat().length > 0) await writer.open!();
    }
  }

  tick(): void {
    for (const writer of this.writers.values()) writer.tick!();
  }

  async prepare(occasion: Occasion): Promise<boolean> {
    return (
      await Promise.all([...this.writers.values()].map((writer) => writer.prepare!(occasion)))
    ).includes(true);
  }

  async commit(): Promise<void> {
    for (const writer of this.writers.values()) await writer.commit!();
  }

  async close(): Promise<void> {
    for (const writer of this.writers.values()) await writer.close!();
  }

  private get defaultFolder(): string | undefined {
    const { checkpointFolder } = this.settings;
    return checkpointFolder && join(checkpointFolder, "late");
  }

  private keyOf(folder: string): string {
    return folder === this.defaultFolder ? BY_CHECKPOINTS : folder;
  }

  private fateOf(options: JobOptions): Fate {
    const { isEndless, writesOut } = this.settings;
    const [chosen, folder] = [options.get("millrace.on-late"), options.get("millrace.late-rows.path")];
    if (chosen === "drop" || chosen === "fail") return { kind: chosen };
    if (folder !== undefined) return { kind: "set-aside", folder };
    if (!isEndless) return { kind: "fail-at-end" };
    if (this.defaultFolder !== undefined) return { kind: "set-aside", folder: this.defaultFolder };
    return { kind: writesOut ? "fail" : "show" };
  }

  private failureOf(origin: Origin | undefined, tally: Tally): DataError {
    const others = [...this.tallies].filter(
      ([own, { fate }]) => own !== origin && fate.kind === tally.fate.kind,
    );
    const each = [[origin, tally] as const, ...others].map(
      ([own, counted]) =>
        `${describe(own, counted)}. ${delayFor(own)} would keep ${counted.count === 1 ? "it" : "them all"}.`,
    );
    const batch = this.settings.isEndless
      ? ""
      : "Batch mode has no late rows: set execution.runtime-mode to BATCH. ";
    return new DataError(
      each.join(" "),
      `${batch}To go on without such rows, give the watermark onLate: "drop" or { deadLetter: FOLDER }, or run with -Dmillrace.on-late=drop.`,
    );
  }

  private writerTo(folder: string): SinkWriter {
    let writer = this.writers.get(folder);
    if (!writer) {
      const files = {};
      this.record[this.keyOf(folder)] = files;
      writer = deadLetterSink(["late rows"], folder, LETTER_COLUMNS, files, this.settings);
      this.writers.set(folder, writer);
    }
    return writer;
  }
}
