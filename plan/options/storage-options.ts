// How S3 is reached, under the keys of Flink's file systems for it.
import { booleanKind, type JobOption, positiveDurationKind, textKind } from "./kinds.js";

export const storageOptions = {
  "millrace.lease-duration": {
    kind: positiveDurationKind,
    default: "10 s",
    scope: "runtime",
    summary:
      "How long a job with its checkpoints in S3 may be silent before another process can take its place.",
  },
  "s3.access-key": {
    kind: textKind,
    scope: "runtime",
    summary:
      "With `s3.secret-key`, the keys for S3. By default, AWS's usual variables, files and roles give them.",
  },
  "s3.endpoint": {
    kind: textKind,
    scope: "runtime",
    summary: "The address of a store other than AWS's. By default, `AWS_ENDPOINT_URL`.",
  },
  "s3.endpoint.region": {
    kind: textKind,
    scope: "runtime",
    summary: "The region of the buckets. By default, that of AWS's variables and files, or else `us-east-1`.",
  },
  "s3.path.style.access": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary:
      "Puts the bucket in the path, and not in the host's name. An endpoint that is an IP address always does.",
  },
  "s3.secret-key": { kind: textKind, scope: "runtime", summary: "See `s3.access-key`." },
} as const satisfies Record<string, JobOption>;
