// Bytes, digests and addresses.
import { createHash } from "node:crypto";
import { quote, refuse } from "../../../plan/diagnostics.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, isBinary, isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { type Charset, charsetNamed, fromBase64, fromHex, toHex } from "../../functions/encodings.js";
import { urlDecode, urlEncode, urlPart } from "../../functions/urls.js";
import { javaHasher, textHash } from "../../values/java-hash.js";
import { bytesToText, textToBytes, toBase64 } from "../../values/text.js";
import type { Exact } from "../../values/value.js";
import { type Generator, preparedCall, strictCall, strictFor } from "./generator.js";

function bytesOf(type: DataType): (value: string) => string {
  return isBinary(type) ? String : textToBytes;
}

function digestOf(algorithm: string, text: string): string {
  return createHash(algorithm).update(text).digest("hex");
}

function digest(algorithm: string): Generator {
  return strictCall((text: string) => digestOf(algorithm, text));
}

function sha2(text: string, bits: number): string {
  if (![224, 256, 384, 512].includes(bits))
    throw new DataError(`SHA2 takes 224, 256, 384 or 512 bits, not ${bits}.`);
  return digestOf(`sha${bits}`, text);
}

function unsigned(radix: number): (value: Exact) => string {
  return (value) => BigInt.asUintN(64, BigInt(value)).toString(radix).toUpperCase();
}

function decodeBase64(text: string): string {
  const bytes = fromBase64(text);
  if (bytes === undefined) throw new DataError(`FROM_BASE64 cannot read ${quote(text)}.`);
  return bytesToText(bytes);
}

/** In a short form such as 127.1, the last part is the last byte, and those left out are zero. */
function addressNumber(text: string): number | null {
  if (!/^\d+(\.\d+){0,3}$/.test(text)) return null;
  const bytes = text.split(".").map(Number);
  if (bytes.some((byte) => byte > 255)) return null;
  return bytes.reduce(
    (sum, byte, index) => sum + byte * (index === bytes.length - 1 ? 1 : 256 ** (3 - index)),
    0,
  );
}

function addressText(value: Exact): string | null {
  if (value < 0 || value >= 2 ** 32) return null;
  return [24, 16, 8, 0].map((shift) => (Number(value) >>> shift) & 255).join(".");
}

const hashCode = strictFor(({ operands: [operand] }) => {
  const { type } = operand!;
  if (isText(type) || isBinary(type)) return (text: string) => Math.abs(textHash(text)) | 0;
  return javaHasher(type) ?? refuse("unsupported", `HASH_CODE of ${typeName(type)} is not supported.`);
});

export const encodingGenerators = {
  ENCODE: preparedCall(1, charsetNamed, (text: string, charset: Charset) => charset.encode(text)),
  DECODE: preparedCall(1, charsetNamed, (bytes: string, charset: Charset) => charset.decode(bytes)),
  HEX: strictFor(({ operands }) =>
    isText(operands[0]!.type) ? (text: string) => toHex(textToBytes(text)).toUpperCase() : unsigned(16),
  ),
  UNHEX: strictCall(fromHex, true),
  BIN: strictCall(unsigned(2)),
  TO_BASE64: strictFor(
    ({ operands }) =>
      (value: string) =>
        toBase64(bytesOf(operands[0]!.type)(value)),
  ),
  FROM_BASE64: strictCall(decodeBase64),
  ASCII: strictCall((text: string) => (textToBytes(text.slice(0, 2)).charCodeAt(0) << 24) >> 24),
  CHR: strictCall((value: Exact) => (value < 0 ? "" : String.fromCharCode(Number(BigInt(value) & 255n)))),
  MD5: digest("md5"),
  SHA1: digest("sha1"),
  SHA224: digest("sha224"),
  SHA256: digest("sha256"),
  SHA384: digest("sha384"),
  SHA512: digest("sha512"),
  SHA2: strictCall(sha2),
  HASH_CODE: hashCode,
  PARSE_URL: strictCall(urlPart, true),
  INET_ATON: strictCall(addressNumber, true),
  INET_NTOA: strictCall(addressText, true),
  URL_ENCODE: strictCall(urlEncode),
  URL_DECODE: strictCall(urlDecode, true),
} as const;
