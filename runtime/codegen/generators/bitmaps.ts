import { readRoaring, writeRoaring } from "../../functions/roaring.js";
import { bitmapOf, membersOf, printBitmap } from "../../values/bitmaps.js";
import { type Generator, strictCall } from "./generator.js";

/** `keeps` says whether a member stays, by the bitmaps that have it. */
function combining(keeps: (isInLeft: boolean, isInRight: boolean) => boolean): Generator {
  return strictCall((left: string, right: string) => {
    const [first, second] = [new Set(membersOf(left)), new Set(membersOf(right))];
    return bitmapOf([...first, ...second].filter((member) => keeps(first.has(member), second.has(member))));
  });
}

export const bitmapGenerators = {
  BITMAP_BUILD: strictCall((values: (number | null)[]) => bitmapOf(values.filter((value) => value !== null))),
  BITMAP_AND: combining((left, right) => left && right),
  BITMAP_OR: combining(() => true),
  BITMAP_XOR: combining((left, right) => left !== right),
  BITMAP_ANDNOT: combining((_, right) => !right),
  BITMAP_CARDINALITY: strictCall((bitmap: string) => membersOf(bitmap).length),
  BITMAP_TO_ARRAY: strictCall((bitmap: string) => [...Int32Array.from(membersOf(bitmap))]),
  BITMAP_TO_STRING: strictCall(printBitmap),
  BITMAP_TO_BYTES: strictCall((bitmap: string) => writeRoaring(membersOf(bitmap)).toString("latin1")),
  BITMAP_FROM_BYTES: strictCall((bytes: string) => bitmapOf(readRoaring(Buffer.from(bytes, "latin1")))),
} as const satisfies Record<string, Generator>;
