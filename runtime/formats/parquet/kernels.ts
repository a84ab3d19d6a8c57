// The WebAssembly in assembly/, and its memory. That holds one page at a time, so all of a thread's readers share it.
import compiled from "#wasm/parquet";
import { growTo, instantiate, type WasmMemory } from "../wasm.js";

type Kernel = (...numbers: number[]) => number;
type Kernels = Readonly<
  Record<
    | "countEqual"
    | "firstFree"
    | "floatCells"
    | "joinPrefixes"
    | "joinStreams"
    | "readByteArrays"
    | "readDeltas"
    | "readHybrid"
    | "spreadCodes"
    | "sumLengths"
    | "unpackBits"
    | "unpackLz4"
    | "unpackSnappy"
    | "unpackZstd"
    | "wholeCells",
    Kernel
  >
>;

/** Addresses in the memory. */
export interface Region {
  readonly start: number;
  readonly end: number;
}

const PADDING = 32;

export class Scratch {
  readonly kernels: Kernels & { readonly memory: WasmMemory } = instantiate(compiled);
  private free = 0;

  /** Frees every region. */
  reset(): this {
    this.free = this.kernels.firstFree();
    return this;
  }

  reserve(length: number): Region {
    const start = 16 * Math.ceil(this.free / 16);
    this.free = start + length + PADDING;
    growTo(this.kernels.memory, this.free);
    return { start, end: start + length };
  }

  put(bytes: Uint8Array): Region {
    const region = this.reserve(bytes.length);
    this.bytes(region).set(bytes);
    return region;
  }

  /** A view is good until the next region is made. */
  bytes({ start, end }: Region): Buffer {
    return Buffer.from(this.kernels.memory.buffer, start, end - start);
  }

  words({ start, end }: Region): Int32Array {
    return new Int32Array(this.kernels.memory.buffer, start, (end - start) / 4);
  }

  doubles({ start, end }: Region): Float64Array {
    return new Float64Array(this.kernels.memory.buffer, start, (end - start) / 8);
  }
}

let shared: Scratch | undefined;

export function emptyScratch(): Scratch {
  shared ??= new Scratch();
  return shared.reset();
}
