// The local storage, with a fault at one operation. It also knows what would outlast a power cut.

import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { localStorage } from "../../runtime/storage/local.js";

/** `fail` is one error. After the others nothing more is written, and what was not synced is half there, or is gone. */
export const FAULTS = ["fail", "tear", "drop"] as const;
const CHANGES = ["write", "extend", "sync", "makeFolder", "syncFolder", "rename", "remove", "removeIfEmpty"];

function idOf(path) {
  const { ino, birthtimeNs } = statSync(path, { bigint: true });
  return `${ino} ${birthtimeNs}`;
}

export function faultyStorage(root: string, fault, faultAt: number) {
  const real = { ...localStorage };
  const durable = new Map<string, Buffer | [name: string, id: string, isFolder: boolean][]>();
  const listing = (folder) =>
    readdirSync(folder, { withFileTypes: true })
      .filter((own) => own.isFile() || own.isDirectory())
      .map((own) => [own.name, idOf(join(folder, own.name)), own.isDirectory()]);
  const persist = (path) =>
    durable.set(idOf(path), statSync(path).isFile() ? readFileSync(path) : listing(path));
  const everything = () => [root, ...readdirSync(root, { recursive: true }).map((name) => join(root, name))];
  everything().forEach(persist);
  let count = 0;

  for (const name of CHANGES)
    localStorage[name] = async (path, ...rest) => {
      count++;
      if (fault === "fail" ? count === faultAt : count >= faultAt)
        throw Object.assign(new Error("i/o error"), { code: "EIO" });
      const isNew = !existsSync(path);
      const result = await real[name](path, ...rest);
      if (name.startsWith("sync")) persist(path);
      if (name === "makeFolder" && isNew)
        durable.get(idOf(dirname(path)))?.push(listing(dirname(path)).find(([, id]) => id === idOf(path)));
      return result;
    };

  function rebuild(path, id, isFolder) {
    if (!isFolder) return writeFileSync(path, durable.get(id) ?? "");
    mkdirSync(path);
    for (const [name, ...rest] of durable.get(id) ?? []) rebuild(join(path, name), ...rest);
  }

  /** Leaves the folder as the fault would, and says whether it came to the fault. */
  return function end() {
    Object.assign(localStorage, real);
    if (fault === "tear")
      for (const path of everything().filter((own) => statSync(own).isFile()))
        if (!durable.get(idOf(path))?.equals(readFileSync(path)))
          truncateSync(path, statSync(path).size >> 1);
    if (fault === "drop") {
      const id = idOf(root);
      rmSync(root, { recursive: true });
      rebuild(root, id, true);
    }
    return count >= faultAt;
  };
}
