// One call to a Hive metastore, on a connection of its own.
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf } from "../../plan/diagnostics.js";
import { DataError, JobFailure } from "../errors.js";
import {
  decode,
  encode,
  fieldsOf,
  I32,
  integer,
  STRING,
  STRUCT,
  type Struct,
  struct,
  text,
  textOf,
  type Value,
} from "./thrift.js";

const USUAL_PORT = 9083;
const SILENCE_MILLIS = 60_000;
const ATTEMPTS = 3;
const LONGEST_ANSWER = 1 << 28;
const VERSION = 0x8001;
const [CALL, EXCEPTION] = [1, 3];

function* reply(): Generator<number, Struct, Buffer> {
  const head = yield 4;
  if (head.readUInt16BE() !== VERSION) throw new Error("its answer is not plain Thrift");
  yield* decode(STRING);
  yield 4;
  const fields = fieldsOf(yield* decode(STRUCT));
  // It then counts as a declared exception, whose first field is its message too.
  return head[3] === EXCEPTION ? new Map([[1, { type: STRUCT, fields }]]) : fields;
}

async function exchange({ hostname, port }: URL, request: Buffer): Promise<Struct> {
  const socket = connect(Number(port || USUAL_PORT), hostname.replace(/^\[|\]$/g, "")).setTimeout(
    SILENCE_MILLIS,
  );
  socket.on("timeout", () => socket.destroy(new Error("it gave no answer"))).write(request);
  const parser = reply();
  let [step, unread] = [parser.next(), Buffer.alloc(0)];
  for await (const piece of socket) {
    if (socket.bytesRead > LONGEST_ANSWER)
      throw new Error(`its answer has more than ${LONGEST_ANSWER} bytes`);
    unread = Buffer.concat([unread, piece]);
    while (!step.done && step.value <= unread.length) {
      const bytes = unread.subarray(0, step.value);
      unread = unread.subarray(step.value);
      step = parser.next(bytes);
    }
    if (step.done) return step.value;
  }
  throw new Error("it closed the connection");
}

/** `address` may list several servers, with commas between. Each call can be repeated. */
export async function call(
  address: string,
  method: string,
  ...args: readonly Value[]
): Promise<Value | undefined> {
  const servers = address.split(",").map((own) => own.trim());
  if (!servers.every((own) => own.startsWith("thrift://") && URL.canParse(own)))
    throw new DataError(`${address} is no metastore's address.`, "Write thrift://HOST:9083.");
  const fields = struct(Object.fromEntries(args.map((value, index) => [index + 1, value])));
  const request = Buffer.concat([
    Buffer.of(VERSION >> 8, VERSION & 0xff, 0, CALL),
    ...[text(method), integer(I32, 0), fields].flatMap(encode),
  ]);
  for (let attempt = 0; ; attempt++) {
    const result = await exchange(new URL(servers[attempt % servers.length]!), request).catch(
      (error: Error) => error,
    );
    if (!(result instanceof Error)) {
      const [, thrown] = [...result].find(([id]) => id > 0) ?? [];
      if (thrown)
        throw new JobFailure(
          `the metastore at ${address} refused ${method}: ${textOf(fieldsOf(thrown).get(1)).replace(/\.?$/, ".")}`,
        );
      return result.get(0);
    }
    if (attempt + 1 >= ATTEMPTS * servers.length)
      throw new JobFailure(
        `cannot reach the metastore at ${address}: ${reasonOf(result)}.`,
        /closed|Thrift|reset/i.test(reasonOf(result))
          ? "Kerberos, TLS and the framed transport are not supported."
          : undefined,
      );
    await sleep(200 * attempt);
  }
}
