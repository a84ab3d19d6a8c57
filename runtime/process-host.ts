import { fstatSync, writeSync } from "node:fs";
import { errorCode, ioFailure } from "./errors.js";
import type { Host } from "./operators/context.js";

/** Whoever was reading the job's rows has gone, as `head` does. */
export class OutputClosed extends Error {
  constructor() {
    super("the reader of the job's output has closed it.");
  }
}

const pause = new Int32Array(new SharedArrayBuffer(4));

/** Blocks until the text is written, so that a slow reader slows the job instead of filling its memory. */
export function writeOut(text: string, stream: "stdout" | "stderr"): void {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(stream === "stdout" ? 1 : 2, bytes, at);
    } catch (error) {
      if (errorCode(error) === "EPIPE") throw new OutputClosed();
      if (errorCode(error) !== "EAGAIN") throw ioFailure(`write to ${stream}`, error);
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}

export const processHost: Host = {
  print: writeOut,
  note: (message) => writeOut(`note: ${message}\n`, "stderr"),
  now: Date.now,
  terminalOf(stream) {
    // Making the stream's object takes a while, and a pipe needs none.
    const isDevice = fstatSync(stream === "stdout" ? 1 : 2).isCharacterDevice();
    if (!isDevice || !process[stream].isTTY) return undefined;
    return { rows: process[stream].rows || 24, columns: process[stream].columns || 80 };
  },
};
