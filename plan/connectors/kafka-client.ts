// The `properties.` of a Kafka table: the settings of Kafka's own client that the runtime has too.
import { quote, refuse } from "../diagnostics.js";
import { missing } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  httpUrlKind,
  integerKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  pathKind,
  textKind,
  withAliases,
} from "../options/kinds.js";
import { hasPlaceholder } from "../options/placeholders.js";

export interface Address {
  readonly host: string;
  readonly port: number;
}

const addressesKind: OptionKind<Address[], string> = {
  expects: 'a list such as "kafka-1:9092,kafka-2:9092"',
  parse(text) {
    const found = text
      .split(/[,;]/)
      .map((part) => /^(?:\w+:\/\/)?\[?([\w.:%-]+?)\]?:(\d{1,5})$/.exec(part.trim()));
    if (found.some((match) => !match || Number(match[2]) > 65535)) return undefined;
    return found.map((match) => ({ host: match![1]!, port: Number(match![2]) }));
  },
};

/** The most that a broker allows unless it is told otherwise. Flink's own default, an hour, is refused there. */
export const TRANSACTION_TIMEOUT = 900_000;

/** Names the user function that gives OAuth tokens. Flink lacks it. */
export const TOKEN_FUNCTION = "properties.sasl.token-function";

const loginHandlerKind: OptionKind<string> = {
  expects: "Kafka's own OAuthBearerLoginCallbackHandler. For any other, give sasl a token function",
  parse: (text) => (text.endsWith(".OAuthBearerLoginCallbackHandler") ? text : undefined),
};

const clientOptions = {
  "properties.bootstrap.servers": { kind: addressesKind },
  "properties.client.id": { kind: textKind, default: "millrace" },
  "properties.request.timeout.ms": { kind: integerKind(1), default: "30000" },
  "properties.default.api.timeout.ms": { kind: integerKind(1), default: "60000" },
  "properties.metadata.max.age.ms": { kind: integerKind(0), default: "300000" },

  "properties.group.id": { kind: textKind },
  "properties.commit.offsets.on.checkpoint": { kind: booleanKind, default: "true" },
  "properties.auto.offset.reset": { kind: choiceKind("earliest", "latest", "none"), default: "none" },
  "properties.isolation.level": {
    kind: choiceKind("read_uncommitted", "read_committed"),
    default: "read_committed",
  },
  "properties.fetch.min.bytes": { kind: integerKind(0), default: "1" },
  "properties.fetch.max.bytes": { kind: integerKind(1), default: "8388608" },
  "properties.fetch.max.wait.ms": { kind: integerKind(0), default: "500" },
  "properties.max.partition.fetch.bytes": { kind: integerKind(1), default: "1048576" },
  "properties.check.crcs": { kind: booleanKind, default: "true" },

  "properties.acks": { kind: withAliases(choiceKind("all", "1"), { "-1": "all" }), default: "all" },
  "properties.batch.size": { kind: integerKind(0), default: "524288" },
  "properties.buffer.memory": { kind: integerKind(1, 2 ** 40), default: "8388608" },
  "properties.compression.type": {
    kind: choiceKind("none", "gzip", "snappy", "lz4", "zstd"),
    default: "none",
  },
  "properties.delivery.timeout.ms": { kind: integerKind(1), default: "120000" },
  "properties.linger.ms": { kind: integerKind(0), default: "0" },
  "properties.max.request.size": { kind: integerKind(1), default: "1048576" },
  "properties.transaction.timeout.ms": { kind: integerKind(1), default: `${TRANSACTION_TIMEOUT}` },

  "properties.security.protocol": {
    kind: choiceKind("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    default: "PLAINTEXT",
  },
  "properties.sasl.mechanism": { kind: choiceKind("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER") },
  "properties.sasl.oauthbearer.token.endpoint.url": { kind: httpUrlKind },
  "properties.sasl.login.callback.handler.class": { kind: loginHandlerKind },
  [TOKEN_FUNCTION]: { kind: textKind },
  "properties.sasl.jaas.config": { kind: textKind },
  "properties.ssl.endpoint.identification.algorithm": { kind: choiceKind("https", ""), default: "https" },
  "properties.ssl.truststore.type": { kind: choiceKind("PEM") },
  "properties.ssl.truststore.location": { kind: pathKind },
  "properties.ssl.truststore.certificates": { kind: textKind },
  "properties.ssl.keystore.type": { kind: choiceKind("PEM", "PKCS12") },
  "properties.ssl.keystore.location": { kind: pathKind },
  "properties.ssl.keystore.password": { kind: textKind },
  "properties.ssl.keystore.key": { kind: textKind },
  "properties.ssl.keystore.certificate.chain": { kind: textKind },
  "properties.ssl.key.password": { kind: textKind },
} as const satisfies OptionDeclarations;

export type ClientOptions = Options<typeof clientOptions>;

export interface Account {
  readonly username: string;
  readonly password: string;
}

const JAAS = "properties.sasl.jaas.config";

function jaasSettings(options: ClientOptions): Map<string, string> {
  const found = (options.get(JAAS) ?? "").matchAll(
    /(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s;]+))/gs,
  );
  return new Map(
    [...found].map(([, name, escaped, ...plain]) => [
      name!,
      escaped?.replace(/\\(.)/gs, "$1") ?? plain.join(""),
    ]),
  );
}

function jaasSetting(options: ClientOptions, name: string): string {
  if (!options.given.has(JAAS)) missing(JAAS);
  return jaasSettings(options).get(name) ?? refuse("bad-option", `${JAAS} has no ${name}.`);
}

export function accountIn(options: ClientOptions): Account {
  return { username: jaasSetting(options, "username"), password: jaasSetting(options, "password") };
}

export interface ClientCredentials {
  readonly endpoint: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope: string | undefined;
}

export function clientCredentialsIn(options: ClientOptions): ClientCredentials {
  const key = "properties.sasl.oauthbearer.token.endpoint.url";
  return {
    endpoint: options.get(key) ?? missing(key),
    clientId: jaasSetting(options, "clientId"),
    clientSecret: jaasSetting(options, "clientSecret"),
    scope: jaasSettings(options).get("scope"),
  };
}

/** What is sent with an OAuth token, such as Confluent Cloud's `logicalCluster`. */
export function extensionsIn(options: ClientOptions): [string, string][] {
  return [...jaasSettings(options)].flatMap(([key, text]): [string, string][] =>
    key.startsWith("extension_") ? [[key.slice("extension_".length), text]] : [],
  );
}

function checkAccount(options: ClientOptions): void {
  const { given } = options;
  if (!given.has("properties.sasl.mechanism")) missing("properties.sasl.mechanism");
  if ([...given].some(([key, text]) => key.startsWith("properties.sasl.") && hasPlaceholder(text))) return;
  if (options.get("properties.sasl.mechanism") !== "OAUTHBEARER") accountIn(options);
  else if (!given.has(TOKEN_FUNCTION)) clientCredentialsIn(options);
}

function checkSecurity(options: ClientOptions): void {
  const { given } = options;
  const protocol = options.get("properties.security.protocol");
  if (hasPlaceholder(given.get("properties.security.protocol") ?? "")) return;
  for (const layer of ["sasl", "ssl"]) {
    const idle = [...given.keys()].find((key) => key.startsWith(`properties.${layer}.`));
    if (idle && !protocol.includes(layer.toUpperCase()))
      refuse("bad-option", `${idle} has no effect while properties.security.protocol is ${quote(protocol)}.`);
  }
  if (protocol.startsWith("SASL")) checkAccount(options);
  for (const store of ["truststore", "keystore"]) {
    const isUsed = [...given.keys()].some((key) => key.startsWith(`properties.ssl.${store}.`));
    if (isUsed && !given.has(`properties.ssl.${store}.type`))
      refuse("unsupported", `a JKS ${store} is not supported.`, {
        hint: `Export it with keytool, and set properties.ssl.${store}.type to PEM.`,
      });
  }
}

/** Removes the client's options from a table's options, and parses them. */
export function takeClientOptions(given: Map<string, string>): ClientOptions {
  const own = new Map([...given].filter(([key]) => key.startsWith("properties.")));
  for (const key of own.keys()) given.delete(key);
  const options = new Options(clientOptions, own);
  if (!own.has("properties.bootstrap.servers")) missing("properties.bootstrap.servers");
  checkSecurity(options);
  return options;
}
