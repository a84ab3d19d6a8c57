// Addresses, as Java's own classes take them apart and escape them.

import { bytesToText, textToBytes } from "../values/text.js";
import { toHex } from "./encodings.js";

const ADDRESS =
  /^(https?|ftp|file|jar|mailto|jrt|jmod):(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;
const AUTHORITY = /^(?:([^@]*)@)?(\[[^\]]*\]|[^:]*)(?::\d*)?$/s;

/** With a `key`, gives the value of that parameter of the query. */
export function urlPart(url: string, part: string, key?: string): string | null {
  const [, protocol, authority, path, query, reference] = ADDRESS.exec(url.trim()) ?? [];
  const [, user, host] = AUTHORITY.exec(authority ?? "") ?? [];
  if (protocol === undefined || host === undefined) return null;
  if (key !== undefined) {
    const parameter =
      part === "QUERY" ? query?.split("&").find((pair) => pair.startsWith(`${key}=`)) : undefined;
    return parameter?.slice(key.length + 1) ?? null;
  }
  const parts = {
    PROTOCOL: protocol.toLowerCase(),
    AUTHORITY: authority,
    USERINFO: user,
    HOST: host,
    PATH: path,
    QUERY: query,
    FILE: query === undefined ? path : `${path}?${query}`,
    REF: reference,
  };
  return Object.hasOwn(parts, part) ? (parts[part as keyof typeof parts] ?? null) : null;
}

export function urlEncode(text: string): string {
  return textToBytes(text).replace(/[^\w.*-]/g, (byte) =>
    byte === " " ? "+" : `%${toHex(byte).toUpperCase()}`,
  );
}

export function urlDecode(text: string): string | null {
  if (/%(?![0-9a-f]{2})/i.test(text)) return null;
  const decodeRun = (run: string): string =>
    bytesToText(Buffer.from(run.replaceAll("%", ""), "hex").toString("latin1"));
  return text.replaceAll("+", " ").replace(/(?:%[0-9a-f]{2})+/gi, decodeRun);
}
