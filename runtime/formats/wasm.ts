// Starts a WebAssembly module. The build compiles each from the AssemblyScript in a format's `assembly` folder.

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): void;
}

/** Node's types lack it. */
declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object) => { exports: object };
  RuntimeError: new () => Error;
};

const PAGE_BYTES = 1 << 16;

export function instantiate<Exports>(base64: string): Exports & { readonly memory: WasmMemory } {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(base64, "base64")));
  return exports as Exports & { readonly memory: WasmMemory };
}

/** Any view of the memory is useless after it has grown. */
export function growTo(memory: WasmMemory, bytes: number): void {
  const missing = bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
}

export function isTrap(error: unknown): boolean {
  return error instanceof WebAssembly.RuntimeError;
}
