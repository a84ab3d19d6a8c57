// AssemblyScript. Every region has 32 spare bytes after it, so that reads and copies may be wide.

/** Ends the call with a trap, which the caller reports as damage. */
export function check(isSound: bool): void {
  if (!isSound) unreachable();
}

/** It may write 16 bytes too many. The regions must be at least 8 bytes apart. */
export function copyWide(to: usize, from: usize, length: usize): void {
  let done: usize = 0;
  do {
    store<u64>(to + done, load<u64>(from + done));
    store<u64>(to + done, load<u64>(from + done, 8), 8);
    done += 16;
  } while (done < length);
}

/** Repeats what was written `distance` bytes back. */
export function copyMatch(to: usize, distance: usize, length: usize): void {
  if (distance >= 8) inline.always(copyWide(to, to - distance, length));
  else for (let done: usize = 0; done < length; done++) store<u8>(to + done, load<u8>(to + done - distance));
}

/** The address after the varint that was last read. */
export let varintEnd: usize = 0;

export function readVarint(start: usize, end: usize): u64 {
  let value: u64 = 0;
  let at = start;
  let byte: u64 = 0x80;
  for (let shift: u64 = 0; byte >= 0x80; shift += 7) {
    check(at < end && shift < 70);
    byte = load<u8>(at++);
    value |= (byte & 0x7f) << shift;
  }
  varintEnd = at;
  return value;
}
