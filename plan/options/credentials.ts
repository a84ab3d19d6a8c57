// Which options hold a secret: to mask when they are shown, and to keep out of files that are committed.
import { refuse } from "../diagnostics.js";
import { hasPlaceholder, MASK } from "./placeholders.js";

const SECRET_KEY =
  /(password|secret|secret[-._]?(access[-._]?)?key|api[-._]?key|service-key|token|auth-params|user-info|http-headers|authorization|cookie|jaas\.config|keystore\.key)$|account\.key/i;
const PASSWORD_IN_URL = /(?<=\/\/[^/:@\s]*:)[^/@\s]+(?=@)|(?<=[?&;]password=)[^&;]+/gi;

export function masked(key: string, text: string): string {
  const hide = (secret: string): string => (hasPlaceholder(secret) ? secret : MASK);
  // Such a configuration may have nothing but the extensions of an OAuth token.
  if (key.endsWith("jaas.config") && /^\S+ required( extension_\w+="[^"]*")*;$/.test(text)) return text;
  return SECRET_KEY.test(key) ? hide(text) : text.replace(PASSWORD_IN_URL, hide);
}

export function checkNoSecrets(options: ReadonlyMap<string, string>, hint: string): void {
  for (const [key, text] of options) {
    if (text !== "" && masked(key, text) !== text)
      refuse("literal-secret", `the option ${key} holds a secret, which would be committed with the plan.`, {
        hint,
      });
  }
}
