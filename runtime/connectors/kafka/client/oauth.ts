// The tokens of SASL OAUTHBEARER: from the job's own function, or from a server for the client's credentials.
import { setTimeout as sleep } from "node:timers/promises";
import {
  type ClientOptions,
  clientCredentialsIn,
  TOKEN_FUNCTION,
} from "../../../../plan/connectors/kafka-client.js";
import { quote, reasonOf } from "../../../../plan/diagnostics.js";
import type { UserFunctions } from "../../../functions/user/callers.js";
import { KafkaError } from "./errors.js";

/** It is asked for each new connection. A broker closes one whose token has expired. */
export type TokenSource = () => Promise<string>;

/** The share of its lifetime for which a token is used. */
const USED_SHARE = 0.8;

function checked(token: unknown, source: string): string {
  if (typeof token === "string" && /^[\x21-\x7e]+$/.test(token)) return token;
  throw new KafkaError(`${source} gave no token`, "lasting");
}

function fromFunction(name: string, functions: UserFunctions, timeout: number): TokenSource {
  return async () => {
    const body = functions.get(name)?.body;
    if (!body)
      throw new KafkaError("the token function is missing", "lasting", "Run the job's built folder.");
    const answered = new AbortController();
    const expiry = sleep(timeout, undefined, { signal: answered.signal, ref: false }).then(() => {
      throw new Error(`it gave no answer in ${timeout} ms`);
    });
    const answer = await Promise.race([expiry, (async () => body())()])
      .catch((error) => {
        throw new KafkaError(`the token function failed: ${reasonOf(error)}`, "transient");
      })
      .finally(() => answered.abort());
    return checked(Object(answer).token ?? answer, "the token function");
  };
}

/** RFC 6749, section 4.4. */
function fromServer(options: ClientOptions, timeout: number): TokenSource {
  let held: { readonly token: string; readonly until: number } | undefined;
  return async () => {
    if (held && Date.now() < held.until) return held.token;
    const { endpoint, clientId, clientSecret, scope } = clientCredentialsIn(options);
    const server = `the token server at ${new URL(endpoint).host}`;
    const response = await fetch(endpoint, {
      method: "POST",
      headers: { authorization: `Basic ${Buffer.from(`${clientId}:${clientSecret}`).toString("base64")}` },
      body: new URLSearchParams({ grant_type: "client_credentials", ...(scope && { scope }) }),
      redirect: "manual",
      signal: AbortSignal.timeout(timeout),
    }).catch((error) => {
      throw new KafkaError(`${server} cannot be reached: ${reasonOf(error.cause ?? error)}`, "transient");
    });
    const { status } = response;
    const answer = Object(await response.json().catch(() => undefined));
    if (!response.ok)
      throw new KafkaError(
        `${server} answered ${status}${answer.error ? ` ${quote(String(answer.error))}` : ""}`,
        status >= 500 || status === 429 || status === 408 ? "transient" : "lasting",
        "Check tokenEndpoint, clientId, clientSecret and scope.",
      );
    const lifetime = 1000 * Number(answer.expires_in ?? 0);
    held = { token: checked(answer.access_token, server), until: Date.now() + USED_SHARE * lifetime };
    return held.token;
  };
}

export function tokenSource(options: ClientOptions, functions: UserFunctions): TokenSource {
  const [name, timeout] = [options.get(TOKEN_FUNCTION), options.get("properties.request.timeout.ms")];
  return name === undefined ? fromServer(options, timeout) : fromFunction(name, functions, timeout);
}
