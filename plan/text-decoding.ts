// The one place where the bytes of a user's file become text. Node 20's own decoder reads windows-1252 as Latin-1.
import { getBOMEncoding, legacyHookDecode, TextDecoder } from "@exodus/bytes/encoding-lite.js";

/** As the byte-order mark says, or else as UTF-8. The mark is no part of the text. */
export function decodeText(bytes: Uint8Array): string {
  return legacyHookDecode(bytes, "utf-8");
}

/** The encoding that a byte-order mark at the start of the bytes names, in capitals. */
export function markedEncoding(bytes: Uint8Array): string | undefined {
  return getBOMEncoding(bytes)?.toUpperCase();
}

/** Gives a function of each piece of a file in turn, and at last of none. It throws a TypeError for bytes that are no text. */
export function pieceDecoder(encoding: string): (piece?: Uint8Array) => string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (piece) => decoder.decode(piece, { stream: piece !== undefined });
}
