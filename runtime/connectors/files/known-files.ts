// What a source knows of the files that it has begun: by their names, and by the bytes that it has read.
import { dirname } from "node:path";
import { shortHash } from "../../../plan/hash.js";
import { awaitIo, DataError } from "../../errors.js";
import { isInBucket, join } from "../../storage/paths.js";
import { readWhole, storageOf } from "../../storage/storage.js";
import { type InputFile, inNameOrder, inputFile } from "../../storage/table-files.js";
import type { FileProgress } from "./file-reading.js";
import { formerHash, type Sum, startsWith } from "./file-sums.js";

export type FileRecord = {
  files: FileProgress[];
  /** For each file that was read and then deleted, in base64: a hash of its name, its size and its CRC-32. */
  gone: string[];
};

const NAME_BYTES = 6;
const NAME_LENGTH = 8;
/** A longer file that only grows is checked from where it was when it last grew. */
const ALWAYS_CHECKED_BYTES = 1 << 22;

const nameKey = (name: string): string =>
  Buffer.from(shortHash([name], 2 * NAME_BYTES), "hex").toString("base64");

function packed(name: string, [bytes, crc]: Sum): string {
  const numbers = Buffer.alloc(9);
  numbers.writeUInt32LE(crc, numbers.writeUIntLE(bytes, 0, 5));
  return nameKey(name) + numbers.toString("base64");
}

function unpacked(entry: string): Sum {
  const numbers = Buffer.from(entry.slice(NAME_LENGTH), "base64");
  return [numbers.readUIntLE(0, 5), numbers.readUInt32LE(5)];
}

export function newProgress({ name, size, modified, id }: InputFile): FileProgress {
  return { name, size, modified, id, offset: 0, line: 1, isFirstRecord: true };
}

export function changed(file: InputFile, { size }: Pick<FileProgress, "size">): DataError {
  const how = file.size === size ? "it was modified" : `it had ${size} bytes and now has ${file.size}`;
  return new DataError(
    `${file.path} changed after the job began to read it: ${how}.`,
    "Put back what has been read. Only the part after that may change, and only in a file of plain lines.",
  );
}

export class KnownFiles {
  /** The files of the last listing, and those that were rotated out of it. */
  present = new Map<string, InputFile>();
  private readonly byName = new Map<string, FileProgress>();
  private readonly gone = new Map<string, string>();
  /** The sums that were found right in this run, of the files that have grown in it. */
  private readonly checked = new WeakMap<FileProgress, Sum>();

  /** `pathOf` gives the path that a file of some name would have. */
  constructor(
    private readonly record: FileRecord,
    private readonly pathOf: (name: string) => string,
    private readonly mayRotate: boolean,
  ) {
    for (const progress of record.files) this.byName.set(progress.name, progress);
    for (const entry of record.gone) this.gone.set(entry.slice(0, NAME_LENGTH), entry);
  }

  get(name: string): FileProgress | undefined {
    return this.byName.get(name);
  }

  add(progress: FileProgress): FileProgress {
    this.byName.set(progress.name, progress);
    this.record.files.push(progress);
    return progress;
  }

  /** Takes all the files that are there, and gives those that have something to read, the begun ones first. */
  async unreadOf(listed: readonly InputFile[], isWanted: (file: InputFile) => boolean): Promise<InputFile[]> {
    const present = new Map(listed.map((file) => [file.name, file]));
    this.present = present;
    if (this.mayRotate && !isInBucket(this.pathOf(""))) await this.followRenames(present);
    const [begun, fresh] = [[] as string[], [] as string[]];
    for (const file of present.values()) {
      const progress = this.byName.get(file.name) ?? (await this.returned(file));
      if (progress) await this.check(file, progress);
      if (progress && progress.offset < progress.size && progress.waitsAt !== progress.size)
        begun.push(file.name);
      // An empty file has no rows, and may be about to get some.
      if (!progress && file.size > 0 && isWanted(file)) fresh.push(file.name);
    }
    this.forgetAbsent(present);
    return [...inNameOrder(begun), ...inNameOrder(fresh)].map((name) => present.get(name)!);
  }

  /** Fails unless the file still has what was read of it. `progress` then takes its size and time. */
  async check(file: InputFile, progress: FileProgress): Promise<void> {
    if (
      file.size === progress.size &&
      file.modified === progress.modified &&
      (progress.id ?? file.id) === file.id
    )
      return;
    if (!(await this.isSameSoFar(file, progress))) throw changed(file, progress);
    delete progress.waitsAt;
    Object.assign(progress, { size: file.size, modified: file.modified, id: file.id });
  }

  private async isSameSoFar(file: InputFile, progress: FileProgress): Promise<boolean> {
    const { sum, hash, size } = progress;
    const doing = `read ${file.path}`;
    if (file.size !== size && (progress.isSealed || !sum)) return false;
    if (!sum)
      return (
        file.modified === progress.modified ||
        (typeof hash === "number" && formerHash(await awaitIo(doing, readWhole(file.path))) === hash)
      );
    const hasOnlyGrown = file.id === progress.id && file.size > size && sum[0] > ALWAYS_CHECKED_BYTES;
    const isSame = await awaitIo(
      doing,
      startsWith(file, sum, hasOnlyGrown ? this.checked.get(progress) : undefined),
    );
    if (isSame && file.size > size) this.checked.set(progress, sum);
    return isSame;
  }

  /** A file that comes back is not read again, and its name cannot be used for another. */
  private async returned(file: InputFile): Promise<FileProgress | undefined> {
    const entry = this.gone.size > 0 ? this.gone.get(nameKey(file.name)) : undefined;
    if (entry === undefined) return undefined;
    const sum = unpacked(entry);
    if (file.size !== sum[0] || !(await startsWith(file, sum))) throw changed(file, { size: sum[0] });
    this.gone.delete(nameKey(file.name));
    return this.add({ ...newProgress(file), offset: file.size, sum, isSealed: true });
  }

  /** A log that is rotated goes on under its new name, and leaves the old one free. It may have left the source's sight for that. */
  private async followRenames(present: Map<string, InputFile>): Promise<void> {
    const displaced = this.record.files.filter(
      ({ name, id }) => id !== undefined && present.get(name)?.id !== id,
    );
    if (displaced.length === 0) return;
    const byId = new Map([...present.values()].map((file) => [file.id, file]));
    const neighbours = new Map<string, Map<string, InputFile>>();
    const moves: { progress: FileProgress; file: InputFile }[] = [];
    for (const progress of displaced) {
      const folder = dirname(this.pathOf(progress.name));
      if (!byId.has(progress.id!) && !neighbours.has(folder)) neighbours.set(folder, await filesById(folder));
      const file = byId.get(progress.id!) ?? neighbours.get(folder)!.get(progress.id!);
      if (file && (await this.isSameSoFar(file, progress))) moves.push({ progress, file });
    }
    for (const { progress } of moves) this.byName.delete(progress.name);
    for (const { progress, file } of moves) {
      const name = byId.has(file.id) ? file.name : join(dirname(progress.name), file.name);
      present.set(name, { ...file, name });
      this.byName.set(Object.assign(progress, { name }).name, progress);
    }
    this.record.files = [...this.byName.values()];
  }

  private forgetAbsent(present: ReadonlyMap<string, InputFile>): void {
    const absent = this.record.files.filter(({ name }) => !present.has(name));
    const lost = absent.find(({ offset, size }) => offset < size);
    if (lost)
      throw new DataError(
        `${this.pathOf(lost.name)} is gone, but was read only to line ${lost.line}.`,
        "Put it back.",
      );
    // Format 1 has no sums, so its files stay as they are.
    for (const { name, sum } of absent.filter((progress) => progress.sum)) {
      this.byName.delete(name);
      this.gone.set(nameKey(name), packed(name, sum!));
    }
    if (absent.length > 0 || this.gone.size !== this.record.gone.length)
      Object.assign(this.record, { files: [...this.byName.values()], gone: [...this.gone.values()] });
  }
}

async function filesById(folder: string): Promise<Map<string, InputFile>> {
  const storage = storageOf(folder);
  const files = new Map<string, InputFile>();
  for (const name of (await storage.status(folder))?.kind === "folder" ? await storage.list(folder) : []) {
    const status = await storage.status(join(folder, name));
    if (status?.kind === "file") files.set(status.id, inputFile(name, join(folder, name), status));
  }
  return files;
}
