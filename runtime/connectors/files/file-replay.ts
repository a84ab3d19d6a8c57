// The files that a backfill reads again, and how far.

import { DataError, InputGone } from "../../errors.js";
import type { InputFile } from "../../storage/table-files.js";
import type { FileProgress } from "./file-reading.js";
import { type FileRecord, KnownFiles } from "./known-files.js";

export class FileReplay {
  private readonly known: KnownFiles;

  constructor(
    private readonly until: FileRecord & { hasEnded: boolean },
    pathOf: (name: string) => string,
  ) {
    until.gone ??= [];
    this.known = new KnownFiles(until, pathOf, true);
  }

  get hasEnded(): boolean {
    return this.until.hasEnded;
  }

  /** The files that the old job had started. Each must still be there, unchanged. */
  async filesOf(listed: readonly InputFile[], table: string): Promise<InputFile[]> {
    try {
      await this.known.unreadOf(listed, () => false);
    } catch (error) {
      throw error instanceof DataError ? new InputGone(error.message) : error;
    }
    const { present } = this.known;
    const { files, gone } = this.until;
    const missing = gone.length + files.filter(({ name }) => !present.has(name)).length;
    if (missing > 0)
      throw new InputGone(
        `${missing} of the files that table ${table} has read ${missing === 1 ? "is" : "are"} gone.`,
      );
    return files.flatMap(({ name, offset, line }) =>
      offset > 0 || line > 1 || this.known.get(name)!.textOffset ? present.get(name)! : [],
    );
  }

  /** A file of plain lines ends where the old job stands in it. */
  cut(file: InputFile): InputFile {
    return this.isStepped(file.name) ? file : { ...file, size: this.known.get(file.name)!.offset };
  }

  /** Whether a file has to be read a record at a time, until `hasCaughtUp`. */
  isStepped(name: string): boolean {
    const { offset, size, layout } = this.known.get(name)!;
    return offset < size && (offset === 0 || layout?.document !== undefined);
  }

  hasCaughtUp({ name, offset, textOffset = 0, line }: FileProgress): boolean {
    const target = this.known.get(name)!;
    return offset >= target.offset && textOffset >= (target.textOffset ?? 0) && line >= target.line;
  }
}
