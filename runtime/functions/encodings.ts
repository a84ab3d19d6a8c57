// Text as bytes, and bytes as text.
import { quote, refuse } from "../../plan/diagnostics.js";
import { bytesToText, textToBytes } from "../values/text.js";

export interface Charset {
  encode(text: string): string;
  decode(bytes: string): string;
}

const bufferOf = (bytes: string): Buffer => Buffer.from(bytes, "latin1");

function narrow(foreign: RegExp): Charset {
  return {
    encode: (text) => text.replace(foreign, "?"),
    decode: (bytes) => bytes.replace(foreign, "\ufffd"),
  };
}

function utf16(isBigEndian: boolean): Charset {
  return {
    encode(text) {
      const units = Buffer.from(text, "utf16le");
      return (isBigEndian ? units.swap16() : units).toString("latin1");
    },
    decode: (bytes) =>
      new TextDecoder(isBigEndian ? "utf-16be" : "utf-16le", { ignoreBOM: true }).decode(bufferOf(bytes)),
  };
}

const CHARSETS: Readonly<Record<string, Charset>> = {
  "UTF-8": { encode: textToBytes, decode: bytesToText },
  "US-ASCII": narrow(/[\x80-\u{10ffff}]/gu),
  "ISO-8859-1": narrow(/[\u0100-\u{10ffff}]/gu),
  "UTF-16BE": utf16(true),
  "UTF-16LE": utf16(false),
  "UTF-16": {
    encode: (text) => (text === "" ? "" : utf16(true).encode(`\ufeff${text}`)),
    decode: (bytes) =>
      utf16(!bytes.startsWith("\xff\xfe"))
        .decode(bytes)
        .replace(/^\ufeff/, ""),
  },
};

const ALIASES: Readonly<Record<string, string>> = { UTF8: "UTF-8", ASCII: "US-ASCII", LATIN1: "ISO-8859-1" };

export function charsetNamed(name: string): Charset {
  const known = new Map(Object.entries(CHARSETS)).get(ALIASES[name.toUpperCase()] ?? name.toUpperCase());
  return (
    known ??
    refuse("unsupported", `the character set ${quote(name)} is not supported.`, {
      hint: `Supported: ${Object.keys(CHARSETS).join(", ")}.`,
    })
  );
}

export function toHex(bytes: string): string {
  return bufferOf(bytes).toString("hex");
}

/** Flink gives a lone first digit the value zero. */
export function fromHex(text: string): string | null {
  if (!/^[0-9a-f]*$/i.test(text)) return null;
  return Buffer.from(text.length % 2 === 0 ? text : `00${text.slice(1)}`, "hex").toString("latin1");
}

export function fromBase64(text: string): string | undefined {
  const isValid =
    /^[A-Za-z0-9+/]*={0,2}$/.test(text) &&
    (text.endsWith("=") ? text.length % 4 === 0 : text.length % 4 !== 1);
  return isValid ? Buffer.from(text, "base64").toString("latin1") : undefined;
}
