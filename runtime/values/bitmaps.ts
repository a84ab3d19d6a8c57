// A BITMAP is held as its members in rising order, four bytes each, so that equal sets are equal strings.

/** Java's RoaringBitmap cuts its text after about so many characters. */
const LONGEST_TEXT = 0x80000;

/** A negative member counts as the unsigned number with the same bits. */
export function bitmapOf(members: Iterable<number>): string {
  const sorted = Uint32Array.from(members).sort();
  const distinct = sorted.filter((member, index) => member !== sorted[index - 1]);
  return Buffer.from(distinct.buffer).toString("latin1");
}

export function membersOf(bitmap: string): Uint32Array {
  const members = new Uint32Array(bitmap.length / 4);
  Buffer.from(members.buffer).write(bitmap, "latin1");
  return members;
}

export function printBitmap(bitmap: string): string {
  let text = "{";
  for (const [index, member] of membersOf(bitmap).entries()) {
    if (index > 0) text += ",";
    if (text.length > LONGEST_TEXT) return `${text}...}`;
    text += member;
  }
  return `${text}}`;
}
