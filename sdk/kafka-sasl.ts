// How a job signs in to Kafka.
import { checkKeys } from "../plan/arguments.js";
import { TOKEN_FUNCTION } from "../plan/connectors/kafka-client.js";
import { quote, refuse } from "../plan/diagnostics.js";
import { escapeForJaas, hasPlaceholder } from "../plan/options/placeholders.js";
import { STRING } from "../plan/types.js";
import { currentSession } from "./session.js";

type Entries = [string, string][];
type Token = string | { readonly token: string };

interface Password {
  readonly mechanism: "PLAIN" | "SCRAM-SHA-256" | "SCRAM-SHA-512";
  readonly username: string;
  readonly password: string;
}

interface Bearer {
  readonly mechanism: "OAUTHBEARER";
  /** Sent with the token, such as `{ logicalCluster: "lkc-1" }`. */
  readonly extensions?: Readonly<Record<string, string>>;
}

interface ClientCredentials extends Bearer {
  readonly tokenEndpoint: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
}

interface TokenFunction extends Bearer {
  /** It is called for each new connection. */
  readonly token: () => Token | PromiseLike<Token>;
}

export type Sasl = Password | ClientCredentials | TokenFunction;

/** Flink's SQL jar for Kafka has the client's classes under this name. */
const SECURITY = "org.apache.flink.kafka.shaded.org.apache.kafka.common.security";

function jaasConfig(
  module: string,
  settings: Readonly<Record<string, string | undefined>>,
): [string, string] {
  const pairs = Object.entries(settings).flatMap(([key, text]) =>
    text === undefined ? [] : ` ${key}="${escapeForJaas(String(text))}"`,
  );
  return ["sasl.jaas.config", `${SECURITY}.${module} required${pairs.join("")};`];
}

function checkSecret(what: string, text: string): void {
  if (!hasPlaceholder(String(text)))
    refuse("literal-secret", `the SASL ${what} would be committed with the plan.`, {
      hint: 'Write secret("NAME") there, and set NAME in the environment.',
    });
}

/** Declares it as a user function, so that the built folder has its code. */
function nameOf(body: TokenFunction["token"]): string {
  if (typeof body !== "function") refuse("bad-argument", "sasl.token must be a function.");
  const { functions, callSite } = currentSession();
  const known = functions.find((own) => own.body === body);
  const name =
    known?.name ?? `kafka-token-${functions.filter((own) => own.name.startsWith("kafka-token-")).length}`;
  if (!known) functions.push({ name, kind: "async", args: [], returns: STRING, body, at: callSite });
  return name;
}

function bearerOptions(sasl: ClientCredentials | TokenFunction): Entries {
  const extensions = Object.fromEntries(
    Object.entries(sasl.extensions ?? {}).map(([key, text]) =>
      /^[A-Za-z]+$/.test(key) && key !== "auth"
        ? [`extension_${key}`, text]
        : refuse("bad-option", `${quote(key)} cannot name a SASL extension.`),
    ),
  );
  const module = "oauthbearer.OAuthBearerLoginModule";
  if ("token" in sasl) {
    checkKeys("sasl", sasl, ["mechanism", "token", "extensions"]);
    return [
      [TOKEN_FUNCTION.replace("properties.", ""), nameOf(sasl.token)],
      ...(sasl.extensions ? [jaasConfig(module, extensions)] : []),
    ];
  }
  checkKeys("sasl", sasl, ["mechanism", "tokenEndpoint", "clientId", "clientSecret", "scope", "extensions"]);
  const { tokenEndpoint, clientId, clientSecret, scope } = sasl;
  if (!tokenEndpoint || !clientId || !clientSecret)
    refuse("bad-option", "OAUTHBEARER needs a token function, or tokenEndpoint, clientId and clientSecret.");
  checkSecret("client secret", clientSecret);
  return [
    ["sasl.oauthbearer.token.endpoint.url", tokenEndpoint],
    ["sasl.login.callback.handler.class", `${SECURITY}.oauthbearer.OAuthBearerLoginCallbackHandler`],
    jaasConfig(module, { clientId, clientSecret, scope, ...extensions }),
  ];
}

export function saslOptions(sasl: Sasl): Entries {
  const mechanism: [string, string] = ["sasl.mechanism", sasl.mechanism];
  if (sasl.mechanism === "OAUTHBEARER") return [mechanism, ...bearerOptions(sasl)];
  checkKeys("sasl", sasl, ["mechanism", "username", "password"]);
  const { username, password } = sasl;
  checkSecret("password", password);
  const module = sasl.mechanism === "PLAIN" ? "plain.PlainLoginModule" : "scram.ScramLoginModule";
  return [mechanism, jaasConfig(module, { username: String(username), password })];
}
