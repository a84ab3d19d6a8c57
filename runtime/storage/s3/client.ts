// Requests to S3, which are made again until they succeed or are plainly refused.

import { setTimeout as sleep } from "node:timers/promises";
import type { S3 } from "@aws-sdk/client-s3";
import { reasonOf } from "../../../plan/diagnostics.js";
import { DataError, notFound } from "../../errors.js";
import { loadPackage } from "../../packages.js";
import type { BucketSettings } from "../bucket-settings.js";
import { bucketAndKey } from "../paths.js";

const PATIENCE_MILLIS = 60_000;
const SILENCE_MILLIS = 20_000;
const LONGEST_DELAY = 5000;
/** Several files may be read at once, each a few requests ahead. */
const MOST_CONNECTIONS = 128;

export type Place = ReturnType<typeof bucketAndKey>;

interface S3Error extends Error {
  readonly $metadata?: { readonly httpStatusCode?: number };
}

export function statusCodeOf(error: unknown): number | undefined {
  const { $metadata, cause } = error as S3Error;
  return $metadata?.httpStatusCode ?? (cause ? statusCodeOf(cause) : undefined);
}

/** An answer may also be cut off after its 200. */
function isTransient(error: S3Error): boolean {
  const status = statusCodeOf(error) ?? 200;
  if (
    /^(RequestTimeout|RequestTimeTooSkewed|ExpiredToken|ConditionalRequestConflict|OperationAborted)$/.test(
      error.name,
    )
  )
    return true;
  return (
    error.name !== "CredentialsProviderError" &&
    (status === 200 || status === 429 || (status >= 500 && status !== 501))
  );
}

/** The store's own messages may quote the key or the signed text, so they are not shown. */
function explained(error: S3Error, path: string): Error {
  const { Bucket } = bucketAndKey(path);
  const keys = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or s3.access-key and s3.secret-key.";
  const status = statusCodeOf(error);
  const refusal = (message: string, hint?: string): Error =>
    Object.assign(new DataError(message, hint), { cause: error });
  if (error.name === "CredentialsProviderError")
    return refusal(`there are no credentials for ${path}.`, keys);
  if (error.name === "NoSuchBucket")
    return refusal(`there is no bucket ${Bucket}.`, "Make it, or see to s3.endpoint.");
  if (
    status === 301 ||
    /^(AuthorizationHeaderMalformed|IllegalLocationConstraintException)$/.test(error.name)
  )
    return refusal(`the bucket ${Bucket} is in another region.`, "Set AWS_REGION or s3.endpoint.region.");
  if (status === 401 || status === 403)
    return refusal(`S3 refuses the credentials, or gives them no right to ${path}.`, keys);
  if (status === 404) return Object.assign(notFound(path), { cause: error });
  const reason =
    status === undefined || status === 200 ? reasonOf(error) : `S3 answered ${status} ${error.name}`;
  return Object.assign(new Error(reason), { code: "EIO", cause: error });
}

async function connect({ endpoint, region, accessKey, secretKey, isPathStyle }: BucketSettings): Promise<S3> {
  const { S3 } = await loadPackage("@aws-sdk/client-s3");
  // It would tell each user of Node 20, at every start, what its later releases need.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const agent = { keepAlive: true, maxSockets: MOST_CONNECTIONS };
  const clientIn = (own: string | undefined): S3 =>
    new S3({
      ...(own && { region: own }),
      ...(endpoint && { endpoint: endpoint.includes("://") ? endpoint : `https://${endpoint}` }),
      ...(accessKey && { credentials: { accessKeyId: accessKey, secretAccessKey: secretKey ?? "" } }),
      forcePathStyle: isPathStyle,
      followRegionRedirects: true,
      // Its own retries do not cover an answer's body.
      maxAttempts: 1,
      // Many other stores lack these checksums. The signature covers the bytes.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: {
        connectionTimeout: SILENCE_MILLIS,
        socketTimeout: SILENCE_MILLIS,
        httpAgent: agent,
        httpsAgent: agent,
      },
    });
  const client = clientIn(region);
  return client.config.region().then(
    () => client,
    () => clientIn("us-east-1"),
  );
}

export class Client {
  private s3: Promise<S3> | undefined;

  constructor(private readonly settings: BucketSettings) {}

  /** `isAgain` says that an earlier attempt may have had its effect. */
  async request<T>(
    path: string,
    attempt: (s3: S3, place: Place, isAgain: boolean) => Promise<T>,
  ): Promise<T> {
    this.s3 ??= connect(this.settings);
    const s3 = await this.s3;
    const deadline = performance.now() + PATIENCE_MILLIS;
    for (let count = 0; ; count++) {
      try {
        return await attempt(s3, bucketAndKey(path), count > 0);
      } catch (error) {
        if (!isTransient(error as S3Error) || performance.now() > deadline)
          throw explained(error as S3Error, path);
        await sleep(Math.min(25 * 2 ** count, LONGEST_DELAY) * (0.5 + Math.random()));
      }
    }
  }

  /** A small object, whole. */
  text(path: string): Promise<{ text: string; tag: string } | undefined> {
    return unless(
      404,
      this.request(path, async (s3, place) => {
        const { Body, ETag } = await s3.getObject(place);
        return { text: await Body!.transformToString(), tag: ETag! };
      }),
    );
  }

  async put(path: string, Body: Uint8Array | string): Promise<void> {
    await this.request(path, (s3, place) => s3.putObject({ ...place, Body }));
  }

  async delete(path: string): Promise<void> {
    await unless(
      404,
      this.request(path, (s3, place) => s3.deleteObject(place)),
    );
  }
}

/** Undefined where the answer has that status. A missing bucket is still a failure. */
export function unless<T>(status: number, request: Promise<T>): Promise<T | undefined> {
  return request.catch((error) => {
    if (statusCodeOf(error) !== status || error instanceof DataError) throw error;
    return undefined;
  });
}
