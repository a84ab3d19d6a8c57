import { basename, dirname, relative, sep } from "node:path";
import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { refuse } from "../../../plan/diagnostics.js";
import { formatTraits, isBulk } from "../../../plan/formats/index.js";
import { overwrites, type SinkMode } from "../../../plan/sink-modes.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { awaitIo, JobFailure } from "../../errors.js";
import type { SinkWriter } from "../../operators/roles.js";
import { join } from "../../storage/paths.js";
import { exists, storageOf, storagePath } from "../../storage/storage.js";
import { folderValue } from "./folder-values.js";
import { PartitionRegistry } from "./hive-partitions.js";
import { mover } from "./moved-output.js";
import { checkFile, checkFolder, folderOfName, isPartFile, namesIn } from "./output-folder.js";
import { partEncoding, storedColumns } from "./part-encoding.js";
import {
  commitFiles,
  hiddenSuffix,
  PartFile,
  type PreparedFile,
  prepareAll,
  writeSuccessFile,
} from "./part-file.js";
import { partitionCommit, type SinkContext } from "./partition-commit.js";
import { levelsIn, partitionFolder } from "./partitions.js";

type SinkFiles = {
  /** It marks the hidden files, and changes when the checkpoint folder moves. */
  owner: string;
  pending: PreparedFile[];
  unfinished: PreparedFile[];
  /** Whether the pending files wait for the end of the job, and are then all that it has written. */
  isWithheld: boolean;
  /** Set when they have all been written. */
  isComplete: boolean;
  /** The files to remove when the pending ones are committed. */
  replaced: string[];
  /** The partitions that are yet to get a success file, with the time when each is due. */
  awaited: [folder: string, time: number][];
  /** The success files to make when the pending ones are committed. */
  marks: string[];
};

export interface FileTarget {
  readonly table: CatalogTable;
  readonly connector: FilesystemSpec;
  readonly mode: SinkMode | undefined;
  /** The values of the partition columns that SQL's PARTITION clause fixes. */
  readonly fixed?: ReadonlyMap<string, string> | undefined;
}

/** Writes hidden files, and renames them once a checkpoint that covers their rows is safe. `keep` puts its state where checkpoints find it. */
export function fileSink(
  { table, connector, mode, fixed = new Map() }: FileTarget,
  context: SinkContext,
  keep: (initial: SinkFiles) => SinkFiles,
): SinkWriter {
  const { options, format } = connector;
  const { clock } = context;
  const path = storagePath(connector.path, `table ${tableName(table)}`);
  const isSingle = options.get("sink.single-file");
  const root = isSingle ? dirname(path) : path;
  const storage = storageOf(root);
  const nameOfNull = options.get("partition.default-name");
  const folderOf = partitionFolder(table, nameOfNull);
  const stored = storedColumns(table);
  const encoder = partEncoding(format, stored.fields, context.options.get("millrace.strict"), writeOut);
  const completion = partitionCommit(connector, context);
  const registry =
    connector.metastore === undefined ? undefined : new PartitionRegistry(connector.metastore, root);
  const foldersOf = (files: readonly { path: string }[]): string[] => [
    ...new Set(files.map((file) => relative(root, dirname(file.path)).replaceAll(sep, "/"))),
  ];
  const maxSize = isSingle ? Number.POSITIVE_INFINITY : options.get("sink.rolling-policy.file-size");
  const maxAge = options.get("sink.rolling-policy.rollover-interval");
  const maxIdleness = options.get("sink.rolling-policy.inactivity-interval");
  const checkInterval = options.get("sink.rolling-policy.check-interval");
  // A file that is written in bulk cannot go on after a checkpoint, nor can an object, and Flink writes CSV so too.
  const rollsOnCheckpoint = !isSingle && (formatTraits(format).rollsOnCheckpoint || !storage.isLocal);
  const withholds = isSingle || overwrites(mode);

  // With the time in front, the files of a later run are read after those of an earlier one.
  const run = `${Date.now()}-${crypto.randomUUID()}`;
  const owner = context.owner ?? crypto.randomUUID();
  const state = keep({
    owner,
    pending: [],
    unfinished: [],
    isWithheld: withholds && !context.isRestored,
    isComplete: false,
    replaced: [],
    awaited: [],
    marks: [],
  });
  let awaited = new Map<string, number>();
  const writing = new Map<string, PartFile>();
  let rolled: PartFile[] = [];
  let partCount = 0;
  let checkedAt = clock.now;
  let isInSnapshot = context.owner !== undefined || context.isRestored;

  function begin(folder: string): PartFile {
    const name = isSingle ? basename(path) : `part-${run}-${partCount++}${formatTraits(format).extension}`;
    const part = new PartFile(join(root, folder, name), owner, clock.now, encoder.encoding);
    writing.set(folder, part);
    encoder.begin(part);
    if (completion && !awaited.has(folder)) awaited.set(folder, completion.dueTimeOf(folder));
    return part;
  }

  function roll(folder: string, part: PartFile): void {
    encoder.end?.(part);
    part.flush();
    writing.delete(folder);
    rolled.push(part);
  }

  function rollIfFull(folder: string, part: PartFile): void {
    part.writtenAt = clock.now;
    if (part.size > maxSize) roll(folder, part);
  }

  function writeOut(): void {
    for (const part of writing.values()) part.flush();
  }

  /** The folder that this sink would give a partition, whoever has named it. */
  function ownFolder(levels: Iterable<readonly [string, string]>): string | undefined {
    const texts = new Map(levels);
    const row = table.columns.map((column) => {
      if (!table.partitionKeys.includes(column.name)) return null;
      return texts.has(column.name) ? folderValue(column, texts.get(column.name)!, nameOfNull) : undefined;
    });
    return row.every((value) => value !== undefined) ? folderOf(row) : undefined;
  }

  /** Old output, its success files, and what killed runs have left. */
  async function replacedFiles(): Promise<string[]> {
    if (isSingle) return [];
    const own = new Set(state.pending.map(({ hiddenPath }) => hiddenPath));
    const written = new Set([
      ownFolder(fixed),
      ...[...own].map((hidden) => ownFolder(levelsIn(dirname(hidden)))),
    ]);
    const isInScope = (name: string): boolean => {
      if (mode === "overwrite") return true;
      const folder = ownFolder(levelsIn(folderOfName(name)));
      return folder !== undefined && written.has(folder);
    };
    const isOutput = (name: string): boolean =>
      isPartFile(basename(name).replace(/^\./, "")) || basename(name) === completion?.fileName;
    return (await namesIn(root))
      .filter((name) => isOutput(name) && isInScope(name) && !own.has(join(root, name)))
      .map((name) => join(root, name));
  }

  /** Gives the files that are nowhere to be found. */
  async function publish(): Promise<string[]> {
    const missing = await commitFiles(storage, state.pending, state.replaced);
    if (state.pending.length > 0) await registry?.register(foldersOf(state.pending));
    for (const mark of state.marks) await awaitIo(`write ${mark}`, writeSuccessFile(mark));
    Object.assign(state, { pending: [], replaced: [], marks: [] });
    return missing;
  }

  async function resume(): Promise<void> {
    if (withholds && !state.isWithheld)
      refuse(
        "bad-option",
        `table ${tableName(table)} would replace its output with only the rows that are yet to be read.`,
        {
          hint: "Run the job with --fresh.",
        },
      );
    state.isWithheld = withholds;
    const move = await mover([...state.pending, ...state.unfinished], root);
    if (move) {
      for (const file of [...state.pending, ...state.unfinished])
        Object.assign(file, { path: move(file.path), hiddenPath: move(file.hiddenPath) });
      Object.assign(state, { replaced: state.replaced.map(move), marks: state.marks.map(move) });
    }
    await checkNoneLost();
    awaited = new Map(completion && state.awaited);
    // A file that was unfinished at the checkpoint ends there. New rows go to a new one, if there may be one.
    for (const file of state.unfinished.splice(0)) {
      if (isSingle) writing.set("", await PartFile.resumed(file, clock.now, encoder.encoding));
      else state.pending.push(file);
    }
    if (withholds && !state.isComplete) return;
    await publish();
  }

  /** A file that is nowhere to be found is lost, unless it is known to have been committed. */
  async function checkNoneLost(): Promise<void> {
    const { receipt, hasReceipts = true } = context.restored ?? {};
    // Under format 1, a file left its folder only by being committed.
    const owed = receipt === "resumed" ? [] : [...state.unfinished];
    for (const file of state.pending.toReversed())
      if (!(hasReceipts ? receipt !== undefined : await exists(dirname(file.path)))) owed.unshift(file);
    for (const lost of owed)
      if (!(await exists(lost.hiddenPath)) && !(await exists(lost.path)))
        refuse(
          "lost-output",
          `the checkpoint has rows for ${tableName(table)} in ${lost.hiddenPath}, which is gone.`,
          {
            hint: `Put it back, or move its folder to ${root}. If you know that it was committed and then taken away, make an empty file ${lost.path}.`,
          },
        );
  }

  /** The hidden files of killed runs, which no checkpoint has. */
  async function removeLeftovers(owners: readonly string[]): Promise<void> {
    await storage.makeFolder(root);
    const claimed = new Set([...state.pending, ...writing.values()].map(({ hiddenPath }) => hiddenPath));
    const left = (await (isSingle ? storage.list(root) : namesIn(root))).filter(
      (name) => owners.some((own) => name.endsWith(hiddenSuffix(own))) && !claimed.has(join(root, name)),
    );
    // If another process has taken the job over, they may be its files.
    if (left.length > 0) await context.ledger.confirmLock();
    for (const name of left) await storage.remove(join(root, name));
  }

  return {
    write(kind, row) {
      const folder = folderOf(row);
      const part = writing.get(folder) ?? begin(folder);
      encoder.add(part, stored.valuesOf(row), kind);
      rollIfFull(folder, part);
    },
    writeEncoded(folder: string, line: string, bytes: number) {
      const part = writing.get(folder) ?? begin(folder);
      encoder.addLine!(part, line, bytes);
      rollIfFull(folder, part);
    },
    async check() {
      await registry?.check([]);
      if (!context.isRestored) await (isSingle ? checkFile : checkFolder)(path, tableName(table), mode);
    },
    async open() {
      await encoder.open?.();
      await resume();
      const owners = [owner, ...(context.restored?.isSavepoint ? [] : [state.owner])];
      state.owner = owner;
      await awaitIo(`write to ${root}`, removeLeftovers(owners));
    },
    tick() {
      if (isSingle || clock.now - checkedAt < checkInterval) return;
      checkedAt = clock.now;
      for (const [folder, part] of writing) {
        if (clock.now - part.createdAt >= maxAge || clock.now - part.writtenAt >= maxIdleness)
          roll(folder, part);
      }
    },
    flush: writeOut,
    isMidway: () => isSingle && (isBulk(format) || !storage.isLocal) && writing.size > 0,
    awaits() {
      if (withholds) return undefined;
      if (writing.size > 0 && !rollsOnCheckpoint) return "full file";
      return writing.size + rolled.length > 0 ? "checkpoint" : undefined;
    },
    async prepare(occasion) {
      const isFinished = occasion === "end";
      isInSnapshot ||= occasion === "stop";
      if (isFinished && isSingle && writing.size === 0) begin("");
      if (isFinished && completion && table.partitionKeys.length === 0) awaited.set("", 0);
      const due = [...awaited].filter(([, time]) => isFinished || (!withholds && completion!.isDue(time)));
      for (const [folder] of due) {
        awaited.delete(folder);
        state.marks.push(join(root, folder, completion!.fileName));
        if (writing.has(folder)) roll(folder, writing.get(folder)!);
      }
      const endsFiles = isFinished || rollsOnCheckpoint || (occasion === "stop" && !isSingle);
      if (endsFiles) for (const [folder, part] of writing) roll(folder, part);
      if (rolled.length > 0) await registry?.check(foldersOf(rolled));
      state.pending = state.pending.concat(await prepareAll(rolled));
      rolled = [];
      state.unfinished = await prepareAll(writing.values());
      state.awaited = [...awaited];
      if (!withholds) return state.pending.length + state.marks.length > 0;
      if (isFinished)
        Object.assign(state, { isComplete: true, replaced: await awaitIo(`read ${root}`, replacedFiles()) });
      return isFinished;
    },
    async commit() {
      if (withholds && !state.isComplete) return;
      const [missing] = await publish();
      if (missing) throw new JobFailure(`${missing} was removed before it could be committed.`);
    },
    async close() {
      // With no checkpoint to claim them, the files of a failed run are of no use.
      const left = isInSnapshot ? [] : [...writing.values(), ...rolled, ...state.pending];
      for (const { hiddenPath } of left) await storage.remove(hiddenPath);
    },
  };
}
