// Multipart uploads. Nobody sees one until it is completed, which is how a sink commits a file.
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { JobFailure } from "../../errors.js";
import { inParallel } from "../in-parallel.js";
import { localStorage } from "../local.js";
import { type Client, unless } from "./client.js";

const PART_BYTES = 8 << 20;
const MOST_PARTS = 10_000;
const PARTS_AT_ONCE = 4;
const TOKEN = "millrace-upload";

/** All that is needed to complete an upload. It is stored as JSON, so its form is frozen. */
export interface Upload {
  readonly id: string;
  /** It is in the object's metadata, and so tells whether an upload that is gone was completed. */
  readonly token: string;
  readonly size: number;
  readonly tags: readonly string[];
}

/** Without `kept`, all the uploads to that path. */
export async function abortUploads(client: Client, path: string, kept?: string): Promise<void> {
  const { Uploads = [] } = await client.request(path, (s3, { Bucket, Key }) =>
    s3.listMultipartUploads({ Bucket, Prefix: Key }),
  );
  for (const { Key, UploadId } of Uploads)
    if (UploadId !== kept && path.endsWith(`/${Key}`)) await abortUpload(client, path, UploadId!);
}

export async function abortUpload(client: Client, path: string, UploadId: string): Promise<void> {
  await unless(
    404,
    client.request(path, (s3, place) => s3.abortMultipartUpload({ ...place, UploadId })),
  );
}

export async function uploadParts(client: Client, file: string, path: string): Promise<Upload> {
  const token = randomUUID();
  const [id, isAgain] = await client.request(path, async (s3, place, again) => {
    const { UploadId } = await s3.createMultipartUpload({ ...place, Metadata: { [TOKEN]: token } });
    return [UploadId!, again] as const;
  });
  if (isAgain) await abortUploads(client, path, id);
  const reader = await localStorage.open(file);
  try {
    const { size } = await reader.status();
    const partBytes = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
    const starts = Array.from({ length: Math.ceil(size / partBytes) || 1 }, (_, index) => index * partBytes);
    const tags = await inParallel(starts, PARTS_AT_ONCE, async (start, index) => {
      const Body = Buffer.allocUnsafe(Math.min(partBytes, size - start));
      await reader.read(Body, start);
      const part = { UploadId: id, PartNumber: index + 1, Body };
      return (await client.request(path, (s3, place) => s3.uploadPart({ ...place, ...part }))).ETag!;
    });
    return { id, token, size, tags };
  } finally {
    await reader.close();
  }
}

/** It can be repeated. */
export async function completeUpload(
  client: Client,
  path: string,
  { id, token, tags }: Upload,
): Promise<void> {
  const MultipartUpload = { Parts: tags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
  if (
    await unless(
      404,
      client.request(path, (s3, place) =>
        s3.completeMultipartUpload({ ...place, UploadId: id, MultipartUpload }),
      ),
    )
  )
    return;
  const found = await unless(
    404,
    client.request(path, (s3, place) => s3.headObject(place)),
  );
  if (found?.Metadata?.[TOKEN] !== token)
    throw new JobFailure(
      `the upload of ${path} was aborted before it could be committed.`,
      "A rule of the bucket that aborts uploads must wait for longer than the job can be down. Run the job with --fresh.",
    );
}

/** Makes an object of a local file. */
export async function uploadWhole(client: Client, file: string, path: string): Promise<void> {
  const { size } = (await localStorage.status(file))!;
  if (size > PART_BYTES) return completeUpload(client, path, await uploadParts(client, file, path));
  await client.put(path, await readFile(file));
}
