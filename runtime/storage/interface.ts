// The one way to list, read and publish a job's data and checkpoints. A failure has Node's `code`, such as ENOENT.

export interface FileStatus {
  readonly kind: "file" | "folder" | "other";
  readonly size: number;
  readonly modified: number;
  /** It stays through a rename, and no later file has it. */
  readonly id: string;
  /** In a bucket: it changes whenever the bytes do. */
  readonly tag?: string | undefined;
}

export interface FileReader {
  /** Fills `target` as far as the file goes, and gives the number of bytes. */
  read(target: Uint8Array, position: number): Promise<number>;
  /** Reads without waiting. Only a file on this machine can. */
  readNow?(target: Uint8Array, position: number): number;
  status(): Promise<FileStatus>;
  close(): Promise<void>;
}

export interface Reading {
  /** What a listing said of the file. A bucket then gives that version of it or none. */
  readonly status?: Omit<FileStatus, "kind"> | undefined;
  /** False if only some parts will be read, so that nothing is fetched ahead. */
  readonly isSequential?: boolean;
}

/** The numbers of checkpoints. */
export interface LockRecord {
  /** The last that any holder may have begun to write. */
  readonly highest?: number | undefined;
  /** The newest that counts. */
  readonly published?: number | undefined;
}

export interface FolderLock {
  /** Only a lock that can be lost has one, which it hands from each holder to the next. */
  readonly record?: LockRecord;
  /** Whether it has gone unconfirmed for so long that it may be lost. */
  readonly isInDoubt?: boolean;
  /** Fails unless it is still held, and changes the record in the same step. */
  confirm?(change?: LockRecord): Promise<void>;
  release(): void | Promise<void>;
}

export interface Storage {
  /** Whether its paths are files of this machine, which any thread can open. */
  readonly isLocal: boolean;
  /** Undefined if there is nothing at the path. */
  status(path: string): Promise<FileStatus | undefined>;
  /** The names in a folder, in no order. */
  list(folder: string): Promise<string[]>;
  /** All the files below a folder at once, where asking for each would be slow. */
  walk?(folder: string): Promise<Map<string, FileStatus>>;
  /** The paths below a folder that match a glob. */
  match(folder: string, pattern: string): Promise<string[]>;
  /** One spelling for all the paths that lead to a place, which need not exist. */
  resolve(path: string): Promise<string>;
  open(path: string, reading?: Reading): Promise<FileReader>;
  /** Says that these files of a listing are to be read next. */
  prefetch?(files: readonly (Omit<FileStatus, "kind"> & { readonly path: string })[]): void;

  /** Adds to a file, which it makes with its folder if need be. It does not wait, since it is called for rows as they come. */
  append(path: string, bytes: Uint8Array): void;
  /** Adds to a file that is there, while other work goes on. */
  extend(path: string, bytes: Uint8Array): Promise<void>;
  /** Replaces a file's bytes. */
  write(path: string, bytes: Uint8Array | string): Promise<void>;
  truncate(path: string, size: number): Promise<void>;
  /** Waits until what has been written to a file would outlast a crash. */
  sync(path: string): Promise<void>;

  /** Makes a folder and any missing above it, durably. */
  makeFolder(folder: string): Promise<void>;
  /** Waits until the names in a folder would outlast a crash. */
  syncFolder(folder: string): Promise<void>;
  /** A file or a folder appears whole under its new name. */
  rename(from: string, to: string): Promise<void>;
  /** Renames some files and removes others, with as little time in between as it can. */
  publish(
    renames: readonly (readonly [from: string, to: string])[],
    removals: readonly string[],
  ): Promise<void>;
  /** Removes a file, or a folder and all that is in it. The path need not exist. */
  remove(path: string): Promise<void>;
  removeIfEmpty(folder: string): Promise<boolean>;
  /** Gives the lock, or else who has it. */
  lock(folder: string, leaseMillis: number): Promise<FolderLock | string>;
}
