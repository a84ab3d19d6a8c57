// `GET /views/NAME`, with the key's columns as query parameters, and `/views/NAME/changes` as server-sent events.
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { PLAIN_JSON } from "../../plan/formats/json.js";
import { rowOf } from "../../plan/types.js";
import { jsonPrinter } from "../../runtime/formats/json/writer.js";
import { ViewReset } from "../../runtime/views/subscription.js";
import { keyReader, kindOf } from "../../runtime/views/typed-view.js";
import type { View } from "../../runtime/views/views.js";

/** A proxy closes a connection that says nothing for long. */
const HEARTBEAT_MILLIS = 15_000;
const PIECE_LENGTH = 1 << 16;

export type StartReply = (status: number, type: string) => ServerResponse;

function keyIn(view: View, query: URLSearchParams): unknown {
  const typeOf = (name: string): string | undefined =>
    view.declared.columns.find((column) => column.name === name)?.type.kind;
  const isFlag = (name: string, text: string): boolean =>
    typeOf(name) === "BOOLEAN" && /^(true|false)$/.test(text);
  return Object.fromEntries(
    [...query].map(([name, text]) => [name, isFlag(name, text) ? text === "true" : text]),
  );
}

/** Writes no faster than the client reads. */
async function send(response: ServerResponse, texts: Iterable<string>, signal: AbortSignal): Promise<void> {
  let piece = "";
  const flush = async (): Promise<void> => {
    if (!response.write(piece)) await once(response, "drain", { signal });
    piece = "";
  };
  for (const text of texts) {
    piece += text;
    if (piece.length >= PIECE_LENGTH) await flush();
  }
  await flush();
}

async function sendChanges(view: View, response: ServerResponse, signal: AbortSignal): Promise<void> {
  const print = jsonPrinter(rowOf(view.declared.columns), PLAIN_JSON);
  const heartbeat = setInterval(
    () => response.writableNeedDrain || response.write(":\n\n"),
    HEARTBEAT_MILLIS,
  );
  try {
    await send(response, ["retry: 1000\nevent: reset\ndata:\n\n"], signal);
    for await (const changes of view.follow(signal)) {
      function* events(): Generator<string> {
        for (const change of changes)
          yield `data: {"kind":"${kindOf(change)}","row":${print(change.row ?? change.old!)}}\n\n`;
        yield "event: commit\ndata:\n\n";
      }
      await send(response, events(), signal);
    }
  } catch (error) {
    // A browser connects again by itself, and is then told to start anew.
    if (!(error instanceof ViewReset)) throw error;
  } finally {
    clearInterval(heartbeat);
  }
}

export async function answerView(
  view: View,
  wantsChanges: boolean,
  query: URLSearchParams,
  start: StartReply,
  signal: AbortSignal,
): Promise<void> {
  const print = jsonPrinter(rowOf(view.declared.columns), PLAIN_JSON);
  if (wantsChanges) return sendChanges(view, start(200, "text/event-stream"), signal);
  if (query.size > 0) {
    const key = keyReader(view)(keyIn(view, query));
    const row = await view.read((table) => table.get(key), signal);
    return send(start(row ? 200 : 404, "application/json"), [print(row ?? null)], signal);
  }
  const rows = await view.read((table) => table.rows(), signal);
  function* list(): Generator<string> {
    yield "[";
    for (const [index, row] of rows.entries()) yield `${index > 0 ? "," : ""}${print(row)}`;
    yield "]";
  }
  return send(start(200, "application/json"), list(), signal);
}
