// AssemblyScript. Snappy and LZ4. Each fills exactly the bytes from `out` up to `outEnd`, or traps.
import { check, copyMatch, copyWide, readVarint, varintEnd } from "./memory";

export function unpackSnappy(start: usize, end: usize, out: usize, outEnd: usize): void {
  check(readVarint(start, end) === u64(outEnd - out));
  let to = out;
  let at = varintEnd;
  while (at < end) {
    const tag: u32 = load<u8>(at++);
    const kind = tag & 3;
    let length: usize = (tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) {
        const lengthBytes = u32(length) - 60;
        length = (load<u32>(at) & (u32.MAX_VALUE >>> (32 - 8 * lengthBytes))) + 1;
        at += lengthBytes;
      }
      check(at <= end && length <= end - at && length <= outEnd - to);
      inline.always(copyWide(to, at, length));
      at += length;
    } else {
      let distance: usize = load<u32>(at);
      if (kind === 1) {
        length = ((tag >> 2) & 7) + 4;
        distance = ((tag >> 5) << 8) | (distance & 0xff);
      } else if (kind === 2) distance &= 0xffff;
      at += kind === 3 ? 4 : kind;
      check(distance - 1 < to - out && length <= outEnd - to);
      inline.always(copyMatch(to, distance, length));
    }
    to += length;
  }
  check(at === end && to === outEnd);
}

let lengthEnd: usize = 0;

/** A length of 15 goes on in the bytes that follow. */
function readLength(nibble: u32, start: usize, end: usize): usize {
  let length: usize = nibble;
  let at = start;
  for (let goesOn = nibble === 15; goesOn; at++) {
    check(at < end && length < 1 << 30);
    length += load<u8>(at);
    goesOn = load<u8>(at) === 255;
  }
  lengthEnd = at;
  return length;
}

export function unpackLz4(start: usize, end: usize, out: usize, outEnd: usize): void {
  let to = out;
  let at = start;
  while (at < end) {
    const token: u32 = load<u8>(at);
    const literals = inline.always(readLength(token >> 4, at + 1, end));
    check(literals <= end - lengthEnd && literals <= outEnd - to);
    inline.always(copyWide(to, lengthEnd, literals));
    to += literals;
    at = lengthEnd + literals;
    if (at === end) break;
    const distance: usize = load<u16>(at);
    const length = inline.always(readLength(token & 15, at + 2, end)) + 4;
    check(distance - 1 < to - out && length <= outEnd - to);
    inline.always(copyMatch(to, distance, length));
    to += length;
    at = lengthEnd;
  }
  check(at === end && to === outEnd);
}
