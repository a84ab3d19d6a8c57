// A bucket's keys, seen as folders and files.
import type { FileStatus } from "../interface.js";
import { type Client, unless } from "./client.js";

/** A listing has milliseconds where a single object's answer has none. Two objects with the same bytes share a tag. */
function fileStatus(path: string, size = 0, modified = new Date(0), tag = ""): FileStatus {
  return {
    kind: "file",
    size,
    modified: modified.getTime() - modified.getMilliseconds(),
    id: `${path} ${tag}`,
    tag,
  };
}

/** A page may be empty and still have a next. The names are below `folder`, and that of a subfolder ends in a slash. */
async function* entries(
  client: Client,
  folder: string,
  settings: { Delimiter?: string; MaxKeys?: number },
): AsyncGenerator<[string, FileStatus]> {
  let ContinuationToken: string | undefined;
  do {
    const page = await client.request(folder, async (s3, { Bucket, Key }) => {
      const Prefix = Key && `${Key}/`;
      return {
        ...(await s3.listObjectsV2({ Bucket, Prefix, ContinuationToken, ...settings })),
        Bucket,
        Prefix,
      };
    });
    for (const { Key, Size, LastModified, ETag } of page.Contents ?? [])
      yield [
        Key!.slice(page.Prefix.length),
        fileStatus(`s3://${page.Bucket}/${Key}`, Size, LastModified, ETag),
      ];
    for (const { Prefix } of page.CommonPrefixes ?? []) yield [Prefix!.slice(page.Prefix.length), FOLDER];
    ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (ContinuationToken);
}

const FOLDER: FileStatus = { kind: "folder", size: 0, modified: 0, id: "" };

export async function objectStatus(client: Client, path: string): Promise<FileStatus | undefined> {
  return unless(
    404,
    client.request(path, async (s3, place) => {
      if (place.Key === "") return undefined;
      const { ContentLength, LastModified, ETag, ContentType } = await s3.headObject(place);
      // Some stores have real folders, and answer for them.
      if (/directory/.test(ContentType ?? "")) return undefined;
      return fileStatus(`s3://${place.Bucket}/${place.Key}`, ContentLength, LastModified, ETag);
    }),
  );
}

export async function folderStatus(client: Client, path: string): Promise<FileStatus | undefined> {
  return (await entries(client, path, { MaxKeys: 1 }).next()).done ? undefined : FOLDER;
}

export async function namesIn(client: Client, folder: string): Promise<string[]> {
  const names = new Set<string>();
  for await (const [name] of entries(client, folder, { Delimiter: "/" })) names.add(name.replace(/\/$/, ""));
  names.delete("");
  return [...names];
}

/** Consoles and Hadoop mark a folder with an empty object, which is no file. */
export async function filesBelow(client: Client, folder: string): Promise<Map<string, FileStatus>> {
  const files = new Map<string, FileStatus>();
  for await (const [name, status] of entries(client, folder, {}))
    if (status.size > 0 || !/(^|\/|_\$folder\$)$/.test(name)) files.set(name, status);
  return files;
}
