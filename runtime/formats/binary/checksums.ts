// The two 32-bit cyclic checks, eight bytes at a time.

function checksumOf(polynomial: number): (bytes: Buffer) => number {
  let tables: Int32Array | undefined;

  function makeTables(): Int32Array {
    const made = new Int32Array(8 * 256);
    for (let byte = 0; byte < 256; byte++) {
      let remainder = byte;
      for (let bit = 0; bit < 8; bit++)
        remainder = remainder & 1 ? (remainder >>> 1) ^ polynomial : remainder >>> 1;
      made[byte] = remainder;
    }
    for (let index = 256; index < made.length; index++)
      made[index] = (made[index - 256]! >>> 8) ^ made[made[index - 256]! & 255]!;
    return made;
  }

  return (bytes) => {
    tables ??= makeTables();
    const table = tables;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let sum = -1;
    let at = 0;
    for (const last = bytes.length - 8; at <= last; at += 8) {
      const low = sum ^ view.getInt32(at, true);
      const high = view.getInt32(at + 4, true);
      sum =
        table[7 * 256 + (low & 255)]! ^
        table[6 * 256 + ((low >>> 8) & 255)]! ^
        table[5 * 256 + ((low >>> 16) & 255)]! ^
        table[4 * 256 + (low >>> 24)]! ^
        table[3 * 256 + (high & 255)]! ^
        table[2 * 256 + ((high >>> 8) & 255)]! ^
        table[256 + ((high >>> 16) & 255)]! ^
        table[high >>> 24]!;
    }
    for (; at < bytes.length; at++) sum = (sum >>> 8) ^ table[(sum ^ bytes[at]!) & 255]!;
    return ~sum >>> 0;
  };
}

/** The checksum that Avro uses. */
export const crc32 = checksumOf(0xedb88320);
/** The checksum that Kafka uses. */
export const crc32c = checksumOf(0x82f63b78);
