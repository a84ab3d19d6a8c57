// What `env()` and `secret()` leave in a plan, for the environment to fill when the job starts.

export interface Placeholder {
  readonly kind: "env" | "secret";
  readonly name: string;
}

const PLACEHOLDER = /\$\{(env|secret):(\w+)\}/g;

export const MASK = "******";

export function placeholderText({ kind, name }: Placeholder): string {
  return `\${${kind}:${name}}`;
}

export function placeholdersIn(text: string): Placeholder[] {
  return [...text.matchAll(PLACEHOLDER)].map(([, kind, name]) => ({ kind, name }) as Placeholder);
}

export function hasPlaceholder(text: string): boolean {
  return text.search(PLACEHOLDER) >= 0;
}

/** Text for the inside of a quoted value in Kafka's `sasl.jaas.config`. */
export function escapeForJaas(text: string): string {
  return text.replace(/["\\]/g, "\\$&");
}

/** Fills the text of the option `key`. */
export function fillPlaceholders(key: string, text: string, valueOfName: (name: string) => string): string {
  const isQuoted = key.endsWith("jaas.config") && text.includes('"');
  return text.replace(PLACEHOLDER, (_whole, _kind, name) =>
    isQuoted ? escapeForJaas(valueOfName(name)) : valueOfName(name),
  );
}
