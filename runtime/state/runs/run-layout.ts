// A run is entries in the order of their time and hash, then an index of its blocks, a Bloom filter and a trailer.
// This is a stored format: see docs/reference/stored-formats.md.

/** A look-up reads one block. */
export const BLOCK_BYTES = 4096;
/** The index has the time, the hash and the offset of each block's first record, as doubles. */
export const INDEX_WIDTH = 3;
/** The counts of blocks, filter words, records and tombstones, and the last time, as doubles. */
export const TRAILER_BYTES = 40;
export const FILTER_BITS_PER_KEY = 12;

export function filterWord(hash: number, words: number): number {
  return Math.floor((hash / 2 ** 32) * words);
}

/** All of a key's bits are in one word, so a test costs one cache miss. */
export function filterBits(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17)) | (1 << (mixed >>> 12));
}
