// Paths that may be in a bucket.
import { join as joinLocal, posix } from "node:path";

const IN_BUCKET = "s3://";

/** For a path as a user writes it, in any of the schemes that Flink has for S3. */
export function namesBucket(written: string): boolean {
  return /^s3[ap]?:\/\//.test(written);
}

export function isInBucket(path: string): boolean {
  return path.startsWith(IN_BUCKET);
}

/** Node's own would make one slash of the two after `s3:`. */
export function join(first: string, ...rest: readonly string[]): string {
  return isInBucket(first)
    ? IN_BUCKET + posix.join(first.slice(IN_BUCKET.length), ...rest)
    : joinLocal(first, ...rest);
}

/** The key has no slash at either end, and is empty for the whole bucket. */
export function bucketAndKey(path: string): { Bucket: string; Key: string } {
  const [Bucket = "", ...parts] = path.slice(IN_BUCKET.length).split("/").filter(Boolean);
  return { Bucket, Key: parts.join("/") };
}
