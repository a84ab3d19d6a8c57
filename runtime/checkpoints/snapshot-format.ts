// A checkpoint or savepoint on disk: a folder with `_metadata` and `state`, and the files of its runs. See docs/reference/stored-formats.md.
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { JsonObject } from "type-fest";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import type { StateDescription } from "../../plan/state/description.js";
import { errorCode } from "../errors.js";
import type { RunFacts } from "../state/runs/run-file.js";
import { join } from "../storage/paths.js";
import { readPieces, readRange, readWhole, storageOf } from "../storage/storage.js";
import type { FormerPlan } from "./plan-history.js";
import { readRunFile, runFileName, runPath, type SharedRuns, writeRunFile } from "./run-files.js";
import { type BlockSink, type RunPlace, StateWriter } from "./state-writer.js";

export const SNAPSHOT_VERSION = 2;
export const METADATA_FILE = "_metadata";
export const STATE_FILE = "state";
const SIGNATURE = "millrace-snapshot";

/** A run of blocks in the state file. */
export interface Stretch {
  readonly offset: number;
  readonly length: number;
}

export interface StoredRun extends RunFacts, RunPlace {}

/** A spool's rows are the blocks of its stretch, as are any table's entries in format 1. */
export interface StoredTable extends Stretch {
  readonly name: string;
  readonly hasTouched: boolean;
  readonly parts: readonly { readonly name: string; readonly metric?: number | undefined }[];
  readonly entries: number;
  /** The oldest first. */
  readonly runs?: readonly StoredRun[] | undefined;
  /** With runs: how each part of the key is hashed. */
  readonly key?: readonly string[] | undefined;
  readonly isTimed?: boolean | undefined;
}

export interface StoredOperator {
  readonly state: StateDescription;
  readonly record?: JsonObject | undefined;
  readonly tables: readonly StoredTable[];
}

export interface SnapshotContent {
  readonly job: string;
  /** Tells this snapshot from every other. */
  readonly token: string;
  /** The token of the savepoint that this run of the job began from. */
  readonly origin?: string | undefined;
  readonly isFinished: boolean;
  /** The zone of the nodes that name none. Format 1 does not say. */
  readonly zone?: string | undefined;
  /** For each folder of late rows, its files that are yet to be committed. */
  readonly lateRows?: Readonly<Record<string, JsonObject>> | undefined;
  /** Since the job's start or its last backfill, the oldest first. Format 1 has none. */
  readonly plans?: readonly FormerPlan[] | undefined;
  /** The rows that a backfill has yet to write. */
  readonly owed?: Stretch | undefined;
  readonly operators: readonly StoredOperator[];
  /** What steps such as lookups have given for the rows of an updating table. Format 1 has none. */
  readonly results?: readonly StoredTable[] | undefined;
  /** Watermarks and the like, which need no verdict: an operator that finds none starts afresh. */
  readonly progress: Readonly<Record<string, JsonObject>>;
}

interface Metadata extends SnapshotContent {
  readonly stateBytes: number;
  readonly stateSha256: string;
}

export interface Snapshot extends SnapshotContent {
  readonly folder: string;
  readonly version: number;
}

/** A snapshot that fails its checks. */
export class SnapshotDamage extends Error {
  constructor(folder: string, what: string) {
    super(`${folder} is damaged: ${what}.`);
  }
}

function sha256(text: string | Buffer): string {
  return createHash("sha256").update(text).digest("hex");
}

/**
 * Makes a folder with a snapshot's files, without syncing them, and gives the bytes of state that it wrote. It takes the
 * state before it first waits. Without `shared`, the folder stands alone.
 */
export type WriteSnapshot = (folder: string, shared?: SharedRuns) => Promise<number>;

/** The runs that have files of their own. */
export function filedRuns({ operators, results = [] }: SnapshotContent): StoredRun[] {
  return [...operators.flatMap(({ tables }) => tables), ...results]
    .flatMap(({ runs = [] }) => runs)
    .filter(({ offset }) => offset === undefined);
}

/** `capture` is called at once. It writes the blocks and describes them. */
export async function writeSnapshot(
  folder: string,
  capture: (blocks: BlockSink) => SnapshotContent,
  shared?: SharedRuns,
  compresses = false,
): Promise<number> {
  const blocks = new StateWriter(join(folder, STATE_FILE), compresses);
  const metadata: Metadata = {
    ...capture(blocks),
    stateBytes: blocks.offset,
    stateSha256: blocks.checksum(),
  };
  // The operators' records are live, so they are spelled out before the job goes on.
  const body = `${JSON.stringify(metadata)}\n`;
  await blocks.end();
  let bytes = blocks.offset;
  if (shared) bytes += await shared.store(blocks.runs);
  else for (const run of blocks.runs) bytes += await writeRunFile(run, join(folder, runFileName(run)));
  await storageOf(folder).write(
    join(folder, METADATA_FILE),
    `${SIGNATURE} ${SNAPSHOT_VERSION} ${sha256(body)}\n${body}`,
  );
  return bytes;
}

/** Checks every byte before anything is loaded, so that a snapshot is never half-loaded. */
export async function readSnapshot(folder: string): Promise<Snapshot> {
  try {
    const { stateBytes, stateSha256, ...content } = await readMetadata(folder);
    const hash = createHash("sha256");
    let size = 0;
    for await (const bytes of readPieces(join(folder, STATE_FILE), 1 << 20)) {
      hash.update(bytes);
      size += bytes.length;
    }
    if (size !== stateBytes)
      throw new SnapshotDamage(folder, `${STATE_FILE} has ${size} of its ${stateBytes} bytes`);
    if (hash.digest("hex") !== stateSha256)
      throw new SnapshotDamage(folder, `${STATE_FILE} fails its checksum`);
    for (const run of filedRuns(content)) await checkRun(folder, run);
    return { ...content, folder };
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    if (errorCode(error) === "ENOENT")
      throw new SnapshotDamage(folder, `${(error as { path: string }).path} is missing`);
    return refuse("unreadable", `cannot read ${folder}: ${reasonOf(error)}.`);
  }
}

async function checkRun(folder: string, run: StoredRun): Promise<void> {
  const path = await runPath(folder, run);
  let [size, checksum] = [0, 0];
  await readRunFile(path, run, (bytes) => {
    checksum = crc32(bytes, checksum);
    size += bytes.length;
  }).catch((error) => {
    throw String(error.code).startsWith("Z_")
      ? new SnapshotDamage(folder, `${path} cannot be unpacked`)
      : error;
  });
  if (size !== run.length) throw new SnapshotDamage(folder, `${path} has ${size} of its ${run.length} bytes`);
  if (checksum !== run.checksum) throw new SnapshotDamage(folder, `${path} fails its checksum`);
}

export async function readMetadata(folder: string): Promise<Metadata & Pick<Snapshot, "version">> {
  const bytes = await readWhole(join(folder, METADATA_FILE));
  if (bytes.toString("hex", 0, 4) === "4960672d") {
    refuse("unsupported", `${folder} was written by Flink. Each engine restores only its own state.`);
  }
  const bodyStart = bytes.indexOf("\n") + 1;
  const [signature, version = "", checksum] = bytes.toString("latin1", 0, bodyStart).trimEnd().split(" ");
  if (signature === SIGNATURE && Number(version) > SNAPSHOT_VERSION) {
    refuse("unsupported", `${folder} has format ${version}, from a newer millrace.`, {
      hint: "Upgrade millrace.",
    });
  }
  const body = bytes.subarray(bodyStart);
  if (signature !== SIGNATURE || !/^[1-9]$/.test(version) || checksum !== sha256(body)) {
    throw new SnapshotDamage(folder, `${METADATA_FILE} fails its checksum`);
  }
  return { ...JSON.parse(body.toString()), version: Number(version) };
}

export async function* blocksOf({ folder }: Snapshot, table: Stretch): AsyncGenerator<Buffer> {
  const reader = await storageOf(folder).open(join(folder, STATE_FILE));
  let position = table.offset;
  const take = async (length: number): Promise<Buffer> => {
    const bytes = await readRange(reader, position, length);
    if (bytes.length < length) throw new SnapshotDamage(folder, "it was cut short");
    position += length;
    return bytes;
  };
  try {
    while (position < table.offset + table.length) yield await take((await take(4)).readUInt32LE());
  } finally {
    await reader.close();
  }
}
