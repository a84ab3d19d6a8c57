// Says when a partition is complete, by Flink's rules, so that a success file can tell its readers.
import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { quote } from "../../../plan/diagnostics.js";
import { DataError } from "../../errors.js";
import { compileDateParser } from "../../functions/date-parsing.js";
import type { OperatorContext } from "../../operators/context.js";
import { parseSqlTimestamp } from "../../values/time-text.js";
import { Zone } from "../../values/zones.js";
import { levelsIn } from "./partitions.js";

export interface PartitionCommit {
  readonly fileName: string;
  /** When the partition is due, for one that gets its first row now. */
  dueTimeOf(folder: string): number;
  isDue(time: number): boolean;
}

/** The wall-clock time that a partition's values spell. */
function timeExtractor({ options }: FilesystemSpec): (folder: string) => number {
  const pattern = options.get("partition.time-extractor.timestamp-pattern");
  const formatter = options.get("partition.time-extractor.timestamp-formatter");
  const parse = formatter === undefined ? undefined : compileDateParser(formatter, "modern");
  return (folder) => {
    // The longest name goes first, so that $day is not taken for $d.
    const levels = levelsIn(folder).toSorted(([a], [b]) => b.length - a.length);
    const text =
      pattern === undefined
        ? levelsIn(folder)[0]![1]
        : levels.reduce((own, [name, value]) => own.split(`$${name}`).join(value), pattern);
    const time = parse ? parse(text)?.local : parseSqlTimestamp(text)?.millis;
    if (time !== undefined) return time;
    throw new DataError(
      `the partition ${folder} has the time ${quote(text)}, which cannot be read.`,
      "Say how its values spell a time, with timestampPattern and timestampFormatter.",
    );
  };
}

export function partitionCommit(
  connector: FilesystemSpec,
  context: SinkContext,
): PartitionCommit | undefined {
  const { options } = connector;
  if (options.get("sink.partition-commit.policy.kind") === undefined) return undefined;
  const fileName = options.get("sink.partition-commit.success-file.name");
  const delay = options.get("sink.partition-commit.delay");
  const isByClock = options.get("sink.partition-commit.trigger") === "process-time";
  const zone = Zone.named(options.get("sink.partition-commit.watermark-time-zone"));
  const timeOf = timeExtractor(connector);
  return {
    fileName,
    dueTimeOf(folder) {
      // A table without partitions is complete only when the job ends.
      if (folder === "") return Number.MAX_SAFE_INTEGER;
      return delay + (isByClock ? context.clock.now : zone.toInstant(timeOf(folder)));
    },
    isDue: (time) => (isByClock ? context.clock.now >= time : context.inputWatermark() >= time),
  };
}

export type SinkContext = Pick<
  OperatorContext,
  "options" | "clock" | "host" | "ledger" | "owner" | "isRestored" | "restored" | "inputWatermark"
>;
