// What a source does with a record that is out of the ordinary: notes it, forgives it, skips it or keeps it.

import type { ReadingOptions } from "../../../plan/connectors/reading.js";
import { quote, refuse } from "../../../plan/diagnostics.js";
import { type FormatSpec, formatTraits } from "../../../plan/formats/index.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { type Field, STRING } from "../../../plan/types.js";
import type { ReaderContext } from "../../formats/format.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Occasion, SinkWriter } from "../../operators/roles.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { INSERT, type Row } from "../../values/value.js";
import { deadLetterSink } from "./dead-letters.js";

const MOST_SHOWN = 20;

/** The position of the record that a source is reading. */
export interface Whereabouts {
  /** For messages, such as `orders.csv:7`. */
  describe(): string;
  /** What a dead letter starts with. */
  readonly columns: readonly Field[];
  values(): Row;
  hasRead(): boolean;
}

export interface Irregularities {
  readonly handlers: Pick<ReaderContext, "note" | "skip" | "forgive" | "reject" | "isStrict" | "unseen">;
  isNoted(topic: string): boolean;
  /** The source passes the engine's calls on to it. */
  readonly deadLetters: SinkWriter | undefined;
  /** Names the columns that no record had, when the job ends or is stopped, and prepares the dead letters. */
  prepare(occasion: Occasion): Promise<boolean>;
}

/** The columns that may be null only because their names are misspelt. Other formats know from the start. */
export function unseenColumns(
  format: FormatSpec,
  { columns, projection }: Pick<ReaderContext, "columns" | "projection">,
): Set<string> {
  const read = formatTraits(format).syntax === "json" ? projection.map((index) => columns[index]!) : [];
  return new Set(read.flatMap(({ name, type }) => (type.nullable ? name : [])));
}

export function irregularities(
  table: CatalogTable,
  reading: ReadingOptions,
  unseen: Set<string>,
  place: Whereabouts,
  record: object,
  context: OperatorContext,
): Irregularities {
  const { options, host, counters } = context;
  const folder = reading.get("source.dead-letter.path");
  const columns = [...place.columns, ...["reason", "text", "base64"].map((name) => ({ name, type: STRING }))];
  if (folder !== undefined && context.replay && !context.replay.until)
    refuse(
      "cannot-backfill",
      `the job cannot be backfilled: table ${tableName(table)} is new, and its bad records could not be kept.`,
    );
  // A backfill meets again those that have been kept.
  const deadLetters =
    folder === undefined || context.replay
      ? undefined
      : deadLetterSink(table.path, folder, columns, record, context);
  const goesOn = reading.get("source.on-bad-record") !== "fail";
  const isStrict = options.get("millrace.strict");
  const noted = new Set<string>();

  function note(topic: string, message: string): void {
    if (noted.has(topic)) return;
    noted.add(topic);
    host.note(`${place.describe()}: ${message}`);
  }

  function skip(reason: string): void {
    if (counters.skipped++ < MOST_SHOWN) context.skips.push(`${place.describe()}: ${reason}`);
  }

  const handlers: Irregularities["handlers"] = {
    isStrict,
    unseen,
    note,
    skip,
    forgive(topic, finding, remedy) {
      if (isStrict) throw unlikeFlink(finding, remedy);
      note(topic, `${finding}. ${remedy}`);
    },
    reject(error, bytes) {
      if (!goesOn) throw error;
      skip(error.message);
      note("bad record", `${error.message} It is the first bad record of ${tableName(table)}.`);
      deadLetters?.write(INSERT, [
        ...place.values(),
        error.message,
        bytes.toString(),
        bytes.toString("base64"),
      ]);
    },
  };

  async function prepare(occasion: Occasion): Promise<boolean> {
    if (occasion !== "checkpoint" && unseen.size > 0 && place.hasRead())
      host.note(
        `no record of ${tableName(table)} that this run read has a value for ${[...unseen].map(quote).join(", ")}. Check the spelling.`,
      );
    return deadLetters?.prepare?.(occasion) ?? false;
  }

  return { handlers, deadLetters, prepare, isNoted: (topic) => noted.has(topic) };
}
