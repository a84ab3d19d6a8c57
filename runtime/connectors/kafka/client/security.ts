// TLS, and signing in with SASL.
import { createHash, createHmac, pbkdf2Sync, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { connect, createSecureContext, type SecureContext } from "node:tls";
import {
  type Account,
  accountIn,
  type ClientOptions,
  extensionsIn,
} from "../../../../plan/connectors/kafka-client.js";
import { reasonOf } from "../../../../plan/diagnostics.js";
import { DataError } from "../../../errors.js";
import type { Connect } from "./connection.js";
import { checkCode, KafkaError, NOT_AUTHENTICATED } from "./errors.js";
import type { TokenSource } from "./oauth.js";
import { Request, type Response } from "./protocol.js";

function secureContextOf(options: ClientOptions): SecureContext {
  const read = (path: string | undefined): Buffer | undefined =>
    path === undefined ? undefined : readFileSync(path);
  try {
    const store = read(options.get("properties.ssl.keystore.location"));
    const identity =
      options.get("properties.ssl.keystore.type") === "PKCS12"
        ? { pfx: store }
        : {
            key: store ?? options.get("properties.ssl.keystore.key"),
            cert: store ?? options.get("properties.ssl.keystore.certificate.chain"),
          };
    return createSecureContext({
      ...identity,
      ca:
        read(options.get("properties.ssl.truststore.location")) ??
        options.get("properties.ssl.truststore.certificates"),
      passphrase:
        options.get("properties.ssl.key.password") ?? options.get("properties.ssl.keystore.password"),
    });
  } catch (error) {
    const { path = "the key store" } = error as NodeJS.ErrnoException;
    throw new DataError(`cannot use ${path} for TLS: ${reasonOf(error)}.`);
  }
}

/** Undefined without TLS. */
export function secureConnect(options: ClientOptions): Connect | undefined {
  if (!options.get("properties.security.protocol").endsWith("SSL")) return undefined;
  const secureContext = secureContextOf(options);
  const checksName = options.get("properties.ssl.endpoint.identification.algorithm") === "https";
  return (address) =>
    connect({
      ...address,
      secureContext,
      ...(!isIP(address.host) && { servername: address.host }),
      ...(!checksName && { checkServerIdentity: () => undefined }),
    });
}

type Exchange = (message: string) => Promise<string>;

function attributesIn(message: string): Map<string, string> {
  return new Map(message.split(",").map((part) => [part[0]!, part.slice(2)]));
}

/** RFC 5802. */
async function scram(digest: string, { username, password }: Account, exchange: Exchange): Promise<void> {
  const sign = (key: Buffer, text: string): Buffer => createHmac(digest, key).update(text).digest();
  const nonce = randomUUID();
  const greeting = `n=${username.replaceAll("=", "=3D").replaceAll(",", "=2C")},r=${nonce}`;
  const challenge = await exchange(`n,,${greeting}`);
  const offered = attributesIn(challenge);
  const impostor = new KafkaError("the broker could not prove that it knows the account", "lasting");
  if (!offered.get("r")?.startsWith(nonce) || !(Number(offered.get("i")) >= 4096)) throw impostor;
  const salt = Buffer.from(offered.get("s") ?? "", "base64");
  const salted = pbkdf2Sync(
    password,
    salt,
    Number(offered.get("i")),
    createHash(digest).digest().length,
    digest,
  );
  const answer = `c=biws,r=${offered.get("r")}`;
  const conversation = [greeting, challenge, answer].join(",");
  const clientKey = sign(salted, "Client Key");
  const signature = sign(createHash(digest).update(clientKey).digest(), conversation);
  const proof = Buffer.from(clientKey.map((byte, index) => byte ^ signature[index]!));
  const verdict = attributesIn(await exchange(`${answer},p=${proof.toString("base64")}`));
  if (verdict.get("v") !== sign(sign(salted, "Server Key"), conversation).toString("base64")) throw impostor;
}

/** RFC 7628. A broker that refuses the token says why, where it would otherwise say nothing. */
async function bearer(token: string, options: ClientOptions, exchange: Exchange): Promise<void> {
  const pairs = [["auth", `Bearer ${token}`], ...extensionsIn(options)].map(
    (pair) => `${pair.join("=")}\x01`,
  );
  const refusal = await exchange(`n,,\x01${pairs.join("")}\x01`).catch((error) => {
    if (error.code !== NOT_AUTHENTICATED) throw error;
    return "it is not valid";
  });
  if (refusal) throw new KafkaError(`the broker refuses the token: ${refusal}`, "lasting");
}

export async function signIn(
  options: ClientOptions,
  tokens: TokenSource,
  send: (request: Request) => Promise<Response>,
): Promise<void> {
  const mechanism = options.get("properties.sasl.mechanism");
  if (mechanism === undefined) return;
  checkCode((await send(new Request("saslHandshake").string(mechanism))).int16());
  const exchange: Exchange = async (message) => {
    const response = await send(new Request("saslAuthenticate").sized(Buffer.from(message)));
    checkCode(response.int16());
    response.string();
    return response.sized().toString();
  };
  if (mechanism === "OAUTHBEARER") return bearer(await tokens(), options, exchange);
  const account = accountIn(options);
  if (mechanism === "PLAIN") await exchange(`\0${account.username}\0${account.password}`);
  else await scram(mechanism === "SCRAM-SHA-256" ? "sha256" : "sha512", account, exchange);
}
