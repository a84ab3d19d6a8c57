// The sink of `http()`. Flink's own connector of that name promises less, so this one is called `webhook`.
import { quote, refuse } from "../diagnostics.js";
import { missing } from "../options/checks.js";
import {
  integerKind,
  type OptionDeclarations,
  Options,
  pathKind,
  positiveDurationKind,
  textKind,
} from "../options/kinds.js";
import { hasPlaceholder } from "../options/placeholders.js";
import type { ConnectorDeclaration } from "./declaration.js";

export const HEADER_PREFIX = "headers.";

const webhookOptions = {
  url: { kind: textKind },
  timeout: { kind: positiveDurationKind, default: "10 s" },
  deadline: { kind: positiveDurationKind, default: "5 min" },
  concurrency: { kind: integerKind(1, 1000), default: "8" },
  "dead-letter.path": { kind: pathKind },
} as const satisfies OptionDeclarations;

export interface WebhookSpec {
  readonly name: "webhook";
  readonly options: Options<typeof webhookOptions>;
  readonly headers: readonly [name: string, value: string][];
}

/** Neither message shows its text, which may be a secret. */
function check({ options, headers }: WebhookSpec): void {
  const url = options.get("url") ?? missing("url");
  if (!hasPlaceholder(url) && !(/^https?:\/\/[^@/]+(\/|$)/i.test(url) && URL.canParse(url)))
    refuse("bad-option", "the url must start with http:// or https://, and have no account in it.", {
      hint: "Give an account in the header authorization.",
    });
  for (const [name, value] of headers) {
    if (
      !/^[\w!#$%&'*+.^`|~-]+$/.test(name) ||
      /^(host|content-length|idempotency-key|transfer-encoding|connection)$/i.test(name)
    )
      refuse("bad-option", `${quote(name)} is no header that can be set.`);
    if (/[^\t -~]/.test(value))
      refuse("bad-option", `the header ${name} has a line break, or a character beyond ASCII.`);
  }
}

export const webhook: ConnectorDeclaration<WebhookSpec> = {
  onFlink: "absent",
  stateLabel: "webhook",
  sink: { check, isTransactional: () => true, takesUpdates: ({ primaryKey }) => primaryKey.length > 0 },
  parse(given) {
    const isHeader = ([key]: readonly [string, string]): boolean => key.startsWith(HEADER_PREFIX);
    return {
      name: "webhook",
      options: new Options(webhookOptions, new Map([...given].filter((option) => !isHeader(option)))),
      headers: [...given].filter(isHeader).map(([key, value]) => [key.slice(HEADER_PREFIX.length), value]),
    };
  },
};
