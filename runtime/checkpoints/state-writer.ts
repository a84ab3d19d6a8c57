// Writes the blocks of a snapshot's state file.
import { createHash } from "node:crypto";
import { dirname } from "node:path";
import { type RunHandle, readRun } from "../state/runs/run-file.js";
import { storageOf } from "../storage/storage.js";
import type { RunFile } from "./run-files.js";

const MOST_HELD_BYTES = 16 << 20;
const LONGEST_INLINE_RUN = 32 << 10;

export interface RunPlace extends Pick<RunFile, "isCompressed"> {
  /** Of its block in the state file. Without one, it has a file of its own. */
  readonly offset?: number | undefined;
}

export interface BlockSink {
  readonly offset: number;
  write(block: Buffer): void;
  keep(run: RunHandle): RunPlace;
}

/**
 * The job stands still while its state is taken, and any call that changes a busy disk can take half a second.
 * So state that is small waits in memory, and the file and its folder are made once the job goes on.
 */
export class StateWriter implements BlockSink {
  offset = 0;
  /** The runs that need files. */
  readonly runs: (RunHandle & RunFile)[] = [];
  private readonly hash = createHash("sha256");
  private held: Buffer[] = [];
  private writtenBytes = 0;

  constructor(
    private readonly path: string,
    private readonly compresses: boolean,
  ) {}

  write(block: Buffer): void {
    const framed = Buffer.allocUnsafe(4 + block.length);
    framed.writeUInt32LE(block.length);
    framed.set(block, 4);
    this.hash.update(framed);
    this.held.push(framed);
    this.offset += framed.length;
    if (this.offset - this.writtenBytes > MOST_HELD_BYTES) this.writeHeld();
  }

  keep(run: RunHandle): RunPlace {
    const place =
      run.length > LONGEST_INLINE_RUN
        ? { isCompressed: this.compresses || undefined }
        : { offset: this.offset };
    if (place.offset === undefined) this.runs.push({ ...run, ...place });
    else this.write(readRun(run, 0, run.length));
    return place;
  }

  checksum(): string {
    return this.hash.digest("hex");
  }

  /** Writes the rest, without syncing it. */
  async end(): Promise<void> {
    if (this.writtenBytes > 0) return this.writeHeld();
    await storageOf(this.path).makeFolder(dirname(this.path));
    await storageOf(this.path).write(this.path, Buffer.concat(this.held));
  }

  private writeHeld(): void {
    for (const framed of this.held) storageOf(this.path).append(this.path, framed);
    this.held = [];
    this.writtenBytes = this.offset;
  }
}
