// S3 as a storage. An object can be neither added to nor renamed, so what is written under a hidden name is a local file
// at first. A draft is uploaded when it is renamed. A sink's file is uploaded when it is synced, and completed when it is
// published. In between, an object under its hidden name records the upload, so that any later run can complete or abort it.

import { shortHash } from "../../../plan/hash.js";
import { awaitIo, notFound } from "../../errors.js";
import type { BucketSettings } from "../bucket-settings.js";
import { inParallel } from "../in-parallel.js";
import type { Storage } from "../interface.js";
import { localStorage } from "../local.js";
import { bucketAndKey, join } from "../paths.js";
import { removeScratch, scratchFolder } from "../scratch.js";
import { Client } from "./client.js";
import { takeLease } from "./lease.js";
import { filesBelow, folderStatus, namesIn, objectStatus } from "./listing.js";
import { isSmall, objectReader } from "./reader.js";
import {
  abortUpload,
  abortUploads,
  completeUpload,
  type Upload,
  uploadParts,
  uploadWhole,
} from "./uploads.js";

const DRAFT = /^(.*\/\.[^/]+\.(?:draft|new))(\/[^/]+)?$/;
const IN_PROGRESS = /\/\.([^/]+)\.inprogress\.[\da-f-]{36}$/;
/** A snapshot's folder counts for as long as this file is in it. */
const KEYSTONE = "_metadata";
const AT_ONCE = 8;

let staging: string | undefined;

/** The local file or folder that stands for a hidden path. */
function staged(path: string): string | undefined {
  const [, draft, rest = ""] = DRAFT.exec(path) ?? [];
  if (draft === undefined && !IN_PROGRESS.test(path)) return undefined;
  if (staging === undefined) {
    staging = scratchFolder("uploads");
    process.once("exit", () => removeScratch(staging!));
  }
  return join(staging, shortHash([draft ?? path], 32), rest);
}

const nothing = async (): Promise<void> => undefined;

export function s3Storage(settings: BucketSettings): Storage {
  const client = new Client(settings);

  /** Null if the upload was begun and not finished. */
  async function uploadAt(hidden: string): Promise<Upload | null | undefined> {
    const found = await client.text(hidden);
    return found && (found.text === "" ? null : JSON.parse(found.text));
  }

  async function removeObjects(path: string): Promise<void> {
    const names = [...(await filesBelow(client, path)).keys()];
    if (names.includes(KEYSTONE)) await client.delete(join(path, KEYSTONE));
    await inParallel(names.length > 0 ? names : [""], AT_ONCE, (name) => client.delete(join(path, name)));
  }

  async function upload(local: string, to: string): Promise<void> {
    if ((await localStorage.status(local))?.kind !== "folder") return uploadWhole(client, local, to);
    const names = await localStorage.list(local);
    for (const isLast of [false, true])
      await inParallel(
        names.filter((name) => (name === KEYSTONE) === isLast),
        AT_ONCE,
        (name) => uploadWhole(client, join(local, name), join(to, name)),
      );
  }

  async function copy(from: string, to: string): Promise<void> {
    const names = [...(await filesBelow(client, from)).keys()];
    await inParallel(names.length > 0 ? names : [""], AT_ONCE, (name) => {
      const CopySource = Object.values(bucketAndKey(join(from, name)))
        .join("/")
        .split("/")
        .map(encodeURIComponent)
        .join("/");
      return client.request(join(to, name), (s3, place) => s3.copyObject({ ...place, CopySource }));
    });
  }

  const storage: Storage = {
    isLocal: false,
    async status(path) {
      if (DRAFT.test(path)) return localStorage.status(staged(path)!);
      if (!IN_PROGRESS.test(path)) return (await objectStatus(client, path)) ?? folderStatus(client, path);
      const found = await uploadAt(path);
      return found ? { kind: "file", size: found.size, modified: 0, id: found.id } : undefined;
    },
    list: (folder) => (DRAFT.test(folder) ? localStorage.list(staged(folder)!) : namesIn(client, folder)),
    walk: (folder) => filesBelow(client, folder),
    async match(folder, pattern) {
      const matches = (await import("picomatch")).default([pattern, `${pattern}/**`], { posix: true });
      return [...(await filesBelow(client, folder)).keys()].filter((name) => matches(name));
    },
    resolve: async (path) => join(path).replace(/\/$/, ""),
    async open(path, { status, isSequential = true } = {}) {
      const known = status?.tag ? status : await objectStatus(client, path);
      if (!known) throw notFound(path);
      return objectReader(client, path, { ...known, kind: "file" }, isSequential);
    },

    prefetch(files) {
      // A failure is met when the file's turn comes.
      for (const file of files.filter(isSmall))
        objectReader(client, file.path, { ...file, kind: "file" }, true)
          .read(Buffer.alloc(1), 0)
          .catch(nothing);
    },

    append: (path, bytes) => localStorage.append(staged(path)!, bytes),
    extend: (path, bytes) => localStorage.extend(staged(path)!, bytes),
    write: (path, bytes) =>
      DRAFT.test(path) ? localStorage.write(staged(path)!, bytes) : client.put(path, bytes),
    truncate: (path) => Promise.reject(new Error(`${path} cannot be cut short in a bucket`)),
    async sync(path) {
      if (!IN_PROGRESS.test(path)) return;
      // The record comes first, so that no crash leaves an upload which nothing knows of.
      await client.put(path, "");
      await client.put(
        path,
        JSON.stringify(await uploadParts(client, staged(path)!, path.replace(IN_PROGRESS, "/$1"))),
      );
      await localStorage.remove(staged(path)!);
    },

    makeFolder: (folder) => (DRAFT.test(folder) ? localStorage.makeFolder(staged(folder)!) : nothing()),
    syncFolder: nothing,
    async rename(from, to) {
      if (from === to) return;
      if (DRAFT.test(from)) await upload(staged(from)!, to);
      else if (!DRAFT.test(to)) await copy(from, to);
      await storage.remove(from);
    },
    async publish(renames, removals) {
      await inParallel(renames, AT_ONCE, async ([hidden, path]) => {
        const found = await awaitIo(`commit ${path}`, uploadAt(hidden));
        if (found)
          await awaitIo(
            `commit ${path}`,
            completeUpload(client, path, found).then(() => client.delete(hidden)),
          );
      });
      await inParallel(removals, AT_ONCE, (path) => awaitIo(`remove ${path}`, storage.remove(path)));
    },
    async remove(path) {
      if (staged(path)) await localStorage.remove(staged(path)!);
      if (DRAFT.test(path)) return;
      if (!IN_PROGRESS.test(path)) return removeObjects(path);
      const [found, target] = [await uploadAt(path), path.replace(IN_PROGRESS, "/$1")];
      if (found !== undefined)
        await (found ? abortUpload(client, target, found.id) : abortUploads(client, target));
      await client.delete(path);
    },
    removeIfEmpty: async () => false,
    lock: (folder, leaseMillis) => takeLease(client, folder, leaseMillis),
  };
  return storage;
}
