// Looks at a followed folder again and again, at a cost that goes by what is new in it.

import { join } from "node:path";
import { notFound } from "../../errors.js";
import { storageOf } from "../../storage/storage.js";
import { type InputFile, inputFile, isHidden } from "../../storage/table-files.js";

/** How many of the most recently changed files are checked every time. A small folder that has changed is checked whole. */
const HOT_FILES = 128;
const SMALL_FOLDER = 2000;
/** The rest take turns, since adding to a file leaves no mark on its folder. */
const COLD_FILES_A_SECOND = 300;
/** Some file systems keep times so coarsely that a second change may leave a folder's as it is. */
const SETTLED_MILLIS = 2000;

interface Folder {
  /** Undefined until it can be relied on. */
  readonly modified: number | undefined;
  readonly children: ReadonlySet<string>;
  readonly subfolders: string[];
}

export class FollowedFolder {
  private readonly files = new Map<string, InputFile>();
  private readonly folders = new Map<string, Folder>();
  private hot: string[] = [];
  private cold = this.files.keys();
  private lookedAt = 0;
  private hasChanged = true;
  private isRootFile = false;

  constructor(
    private readonly root: string,
    private readonly onSpecial: (path: string) => void,
  ) {}

  /** All the files, in no order, or undefined if they are as they were. `isThorough` looks at every one. */
  async look(isThorough: boolean): Promise<InputFile[] | undefined> {
    const now = Date.now();
    const turns = isThorough ? this.files.size : (Math.abs(now - this.lookedAt) * COLD_FILES_A_SECOND) / 1000;
    const due = new Set(this.hot);
    for (let left = Math.min(turns, this.files.size); left > 0; left--) due.add(this.nextCold());
    this.lookedAt = now;
    await this.visit("");
    for (const name of due) if (this.files.has(name)) await this.visit(name);
    if (!this.hasChanged && !isThorough) return undefined;
    this.hasChanged = false;
    const hotNames = [...new Set(this.hot)].filter((name) => this.files.has(name));
    const timeOf = (name: string): number => this.files.get(name)!.modified;
    this.hot = hotNames.sort((a, b) => timeOf(b) - timeOf(a)).slice(0, HOT_FILES);
    return [...this.files.values()];
  }

  private nextCold(): string {
    const { done, value } = this.cold.next();
    if (!done) return value;
    this.cold = this.files.keys();
    return this.nextCold();
  }

  /** Says whether it is a folder. The root must be there, unless it is a file that is being rotated. */
  private async visit(name: string): Promise<boolean> {
    const path = name ? join(this.root, name) : this.root;
    const status = await storageOf(path).status(path);
    if (!status && name === "" && !this.isRootFile) throw notFound(path);
    if (status?.kind === "folder") await this.visitFolder(name, path, status.modified);
    else if (status?.kind === "file") this.keep(name, inputFile(name, path, status));
    else if (status) this.onSpecial(path);
    else this.forget(name);
    return status?.kind === "folder";
  }

  private keep(name: string, file: InputFile): void {
    const { size, modified, id } = this.files.get(name) ?? {};
    this.isRootFile ||= name === "";
    if (size === file.size && modified === file.modified && id === file.id) return;
    this.files.set(name, file);
    this.hot.push(name);
    this.hasChanged = true;
  }

  private async visitFolder(name: string, path: string, modified: number): Promise<void> {
    const known = this.folders.get(name);
    if (known?.modified === modified) {
      for (const subfolder of known.subfolders) await this.visit(subfolder);
      return;
    }
    const isSettled = Date.now() - modified > SETTLED_MILLIS;
    const visible = (await storageOf(path).list(path)).filter((child) => !isHidden(child));
    const children = new Set(name ? visible.map((child) => `${name}/${child}`) : visible);
    for (const child of known?.children ?? []) if (!children.has(child)) this.forget(child);
    const isDue = (child: string): boolean => children.size <= SMALL_FOLDER || !this.files.has(child);
    const subfolders: string[] = [];
    for (const child of children) if (isDue(child) && (await this.visit(child))) subfolders.push(child);
    this.folders.set(name, { modified: isSettled ? modified : undefined, children, subfolders });
  }

  private forget(name: string): void {
    for (const child of this.folders.get(name)?.children ?? []) this.forget(child);
    this.folders.delete(name);
    if (this.files.delete(name)) this.hasChanged = true;
  }
}
