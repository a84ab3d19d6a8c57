// A schema registry with Confluent's API.
import { setTimeout as sleep } from "node:timers/promises";
import { quote, reasonOf } from "../../../plan/diagnostics.js";
import type { AvroSchema } from "../../../plan/formats/avro-schema.js";
import { DataError, JobFailure } from "../../errors.js";
import { parseAvroSchema } from "./schemas.js";

const TIMEOUT_MILLIS = 30_000;
const PATIENCE_MILLIS = 15_000;
const LONGEST_PAUSE_MILLIS = 1000;
const UNKNOWN_SCHEMA = 40403;
const INCOMPATIBLE = 409;

interface Answer {
  readonly id?: number;
  readonly schema?: string;
  readonly schemaType?: string;
  readonly references?: readonly unknown[];
  readonly error_code?: number;
  readonly message?: string;
}

type Key = `avro-confluent.${"url" | "basic-auth.user-info" | "bearer-auth.token"}`;
type Registry = { readonly options: { get(key: Key): string | undefined } };

function credentialsOf({ options }: Registry): Record<string, string> {
  const account = options.get("avro-confluent.basic-auth.user-info");
  const token = options.get("avro-confluent.bearer-auth.token");
  if (token !== undefined) return { authorization: `Bearer ${token}` };
  return account === undefined ? {} : { authorization: `Basic ${Buffer.from(account).toString("base64")}` };
}

async function askOnce(
  format: Registry,
  path: string,
  body?: object,
): Promise<[status: number, answer: Answer]> {
  const url = format.options.get("avro-confluent.url")!.replace(/\/+$/, "");
  try {
    const response = await fetch(`${url}${path}`, {
      ...(body && { method: "POST", body: JSON.stringify(body) }),
      headers: { "content-type": "application/vnd.schemaregistry.v1+json", ...credentialsOf(format) },
      signal: AbortSignal.timeout(TIMEOUT_MILLIS),
    });
    return [
      response.status,
      ((await response.json().catch(() => undefined)) as Answer | null | undefined) ?? {},
    ];
  } catch (error) {
    throw new JobFailure(
      `cannot reach the schema registry at ${url}: ${reasonOf((error as Error).cause ?? error)}.`,
    );
  }
}

/** Asks again while the registry is down or busy. Registering a schema twice is harmless. */
async function ask(
  format: Registry,
  path: string,
  body?: object,
  lagMillis = 0,
): Promise<[status: number, answer: Answer]> {
  const startedAt = performance.now();
  for (let pause = 50; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLIS)) {
    const hasTime = (millis: number): boolean => performance.now() - startedAt + pause < millis;
    try {
      const [status, answer] = await askOnce(format, path, body);
      const isBusy = status >= 500 || status === 429 || status === 408;
      const patience = answer.error_code === UNKNOWN_SCHEMA ? lagMillis : isBusy ? PATIENCE_MILLIS : 0;
      if (!hasTime(patience)) return [status, answer];
    } catch (error) {
      // A registry that cannot be reached at all is more likely misnamed than down.
      if (!hasTime(PATIENCE_MILLIS / 5)) throw error;
    }
    await sleep(pause);
  }
}

function refusal(doing: string, status: number, { message = "" }: Answer): JobFailure {
  const text = `cannot ${doing}: the schema registry answered ${status} ${quote(String(message))}.`;
  if (status !== INCOMPATIBLE)
    return new JobFailure(
      text,
      status === 401 || status === 403 ? "Check userInfo or bearerToken." : undefined,
    );
  return new DataError(text, "Make new columns nullable, or write under another subject.");
}

/**
 * Gives the error of a message whose schema cannot be used, and throws that of a registry that cannot be asked.
 * A replica may lag, so an id that it lacks is waited for, the less the more of them there are. It gives undefined then.
 */
export async function schemaById(
  format: Registry,
  id: number,
  missing: Set<number>,
): Promise<AvroSchema | DataError | undefined> {
  const lag = missing.has(id) ? 0 : PATIENCE_MILLIS / (missing.size + 1);
  const [status, answer] = await ask(format, `/schemas/ids/${id}`, undefined, lag);
  if (answer.error_code === UNKNOWN_SCHEMA) {
    missing.add(id);
    return undefined;
  }
  if (answer.schema === undefined) throw refusal(`fetch the schema ${id}`, status, answer);
  if ((answer.schemaType ?? "AVRO") !== "AVRO")
    return new DataError(`the schema ${id} is ${answer.schemaType}, not Avro.`);
  if (answer.references?.length)
    throw new DataError(`the schema ${id} refers to others, which is not supported.`);
  return parseAvroSchema(answer.schema);
}

export async function askRegistry<T>(registry: Registry, path: string, doing: string): Promise<T> {
  const [status, answer] = await ask(registry, path);
  if (status !== 200) throw refusal(doing, status, answer);
  return answer as T;
}

export async function registerSchema(format: Registry, subject: string, schema: AvroSchema): Promise<number> {
  const path = `/subjects/${encodeURIComponent(subject)}/versions`;
  const [status, answer] = await ask(format, path, { schema: JSON.stringify(schema) });
  if (answer.id === undefined) throw refusal(`register the schema of ${subject}`, status, answer);
  return answer.id;
}
