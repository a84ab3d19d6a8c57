// AssemblyScript. What kernels.ts in the folder above calls.
export { floatCells, wholeCells } from "./cells";
export {
  countEqual,
  joinPrefixes,
  joinStreams,
  readByteArrays,
  readDeltas,
  readHybrid,
  spreadCodes,
  sumLengths,
  unpackBits,
} from "./encodings";
export { unpackLz4, unpackSnappy } from "./lz77";
export { unpackZstd } from "./zstd";

/** The first address that the caller may use. */
export function firstFree(): usize {
  return __heap_base;
}
