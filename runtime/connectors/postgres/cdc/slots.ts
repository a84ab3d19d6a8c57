// Finds or makes the replication slot of a job's tables in one database.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { DataError, JobFailure } from "../../../errors.js";
import type { OperatorContext } from "../../../operators/context.js";
import type { Database } from "../client/database.js";
import type { LogStream } from "./log-stream.js";
import { parseLsn } from "./pgoutput.js";
import type { CopyRecord } from "./table-copy.js";

/** The server takes a moment to notice that a killed job has gone. */
const [MOST_WAITS, WAIT_MILLIS] = [50, 100];

const SLOT = `SELECT active, confirmed_flush_lsn, wal_status = 'lost', database = current_database() FROM pg_replication_slots WHERE slot_name = $1`;

export interface Slot {
  readonly name: string;
  readonly lsn: bigint;
  /** Whether the log between the copies' place and this one is gone. */
  readonly isNew: boolean;
}

export function newSlotName(): string {
  return `millrace_${randomBytes(8).toString("hex")}`;
}

/** What the slot has confirmed. Null for one that is there and useless, and undefined for none. */
async function placeOf(name: string, database: Database): Promise<bigint | null | undefined> {
  for (let waits = 0; ; waits++) {
    const [found] = await database.transaction(0, (query) => query(SLOT, [name]));
    if (!found) return undefined;
    const [isActive, confirmed, isLost, isHere] = found;
    if (isHere !== "t")
      throw new DataError(
        `the slot ${name} belongs to another database.`,
        "Give this job's slot another name.",
      );
    if (isActive === "f") return isLost === "t" || !confirmed ? null : parseLsn(confirmed);
    if (waits === MOST_WAITS)
      throw new JobFailure(`the slot ${name} is in use.`, "Each job needs a slot of its own.");
    await sleep(WAIT_MILLIS);
  }
}

/** `record` is that of a table which has been followed before, if any has. */
export async function openSlot(
  given: string | undefined,
  record: CopyRecord | undefined,
  database: Database,
  stream: LogStream,
  { ledger, mayRescan }: OperatorContext,
): Promise<Slot> {
  const create = async (name: string, isTemporary: boolean): Promise<Slot> => ({
    name,
    lsn: (await stream.createSlot(name, isTemporary, false)).lsn,
    isNew: true,
  });
  // A job that can never resume must leave nothing behind.
  if (ledger.folder === undefined) return create(newSlotName(), true);
  const { host, port, database: where } = database.url;
  const note = `slot in ${host}:${port}/${where}`;
  const former = ledger.attemptAt<string>(note);
  const name = given ?? record?.slot ?? former ?? newSlotName();
  const drop = (own: string): Promise<unknown> =>
    database.transaction(0, (query) => query("SELECT pg_drop_replication_slot($1)", [own]));
  const confirmed = await placeOf(name, database);
  const lsn = record && parseLsn(record.lsn!);
  const isUsable =
    lsn !== undefined && record!.slot === name && typeof confirmed === "bigint" && confirmed <= lsn;
  if (record && !isUsable && !mayRescan)
    throw new DataError(
      `the slot ${name} ${confirmed === undefined ? "is gone" : "no longer has the log since the checkpoint"}, so changes have been missed.`,
      "Run with --backfill, which reads the tables again and emits what differs.",
    );
  if (former !== undefined && former !== name && (await placeOf(former, database)) !== undefined)
    await drop(former);
  // The name is noted first, so that no crash leaves a slot which nothing knows of.
  if (former !== name) await ledger.noteAttempt(note, name);
  if (isUsable) return { name, lsn, isNew: false };
  if (confirmed !== undefined) await drop(name);
  return create(name, false);
}
