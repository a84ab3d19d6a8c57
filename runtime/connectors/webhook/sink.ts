// Posts each row once the checkpoint that holds it is safe. Until then it waits in state, under the id that every attempt will have.
import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { WebhookSpec } from "../../../plan/connectors/webhook.js";
import { quote } from "../../../plan/diagnostics.js";
import { PLAIN_JSON } from "../../../plan/formats/json.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { columnIndices, tableName } from "../../../plan/tables.js";
import { BIGINT, rowOf } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { awaitIo, DataError } from "../../errors.js";
import { jsonPrinter } from "../../formats/json/writer.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { plainField } from "../../state/state.js";
import { join } from "../../storage/paths.js";
import { replaceFile, storagePath } from "../../storage/storage.js";
import { detach, isRetraction, valueKey } from "../../values/value.js";
import { type Message, post, type Refused } from "./post.js";

type Stored = [id: string, key: string, isDeletion: boolean, body: string];

/** With more than these waiting while a commit goes on, the job waits too. */
const MOST_WAITING = 100_000;

export function webhookSink(
  { dynamicTableSink: { table } }: SinkNode,
  spec: WebhookSpec,
  context: OperatorContext,
): SinkWriter {
  const name = `table ${tableName(table)}`;
  const key = columnIndices(table, table.primaryKey);
  const print = jsonPrinter(rowOf(table.columns), PLAIN_JSON);
  const deadLetters = spec.options.get("dead-letter.path");
  const folder = deadLetters && storagePath(deadLetters, name);
  const outbox = context.state.keyed({
    name: "outbox",
    key: [BIGINT],
    fields: [plainField(js`message`, null)],
    mayBeAbsent: true,
  });
  /** The numbers from `first` up to `next` wait. A checkpoint holds those below `covered`. */
  const numbers = context.state.record({ first: 0, covered: 0, next: 0 });
  // A job that goes back to a savepoint numbers other rows the same, so each attempt has ids of its own.
  const attempt = randomUUID();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const messageAt = (number: number): Stored => outbox.peek(number)!.message as Stored;
  let committing: Promise<void> | undefined;

  async function setAside({ id, body }: Message, { status, answer }: Refused): Promise<void> {
    if (!folder)
      throw new DataError(
        `the receiver of ${name} refused a row with the status ${status}${answer && `: ${quote(answer)}`}.`,
        status < 400
          ? "A redirect is not followed. Give the address that it leads to."
          : "Mend the receiver, or set onRefusal: { deadLetter }.",
      );
    const letter = `{"id":"${id}","status":${status},"answer":${JSON.stringify(answer)},"row":${body}}\n`;
    await awaitIo(`write to ${folder}`, replaceFile(join(folder, `${id}.json`), letter));
    context.counters.skipped++;
  }

  /** Several are under way at once, but never two of one key. */
  async function deliver(): Promise<void> {
    const underWay = new Map<string, Promise<void>>();
    for (let number = numbers.first; number < numbers.covered; number++) {
      const [id, own, isDeletion, body] = messageAt(number);
      while (underWay.has(own) || underWay.size >= spec.options.get("concurrency"))
        await Promise.race(underWay.values());
      const posting = context.stalls
        .watch(`post to ${name}`, post(spec, { id, isDeletion, body }, name, closing.signal))
        .then(async (refused) => {
          if (refused) await setAside({ id, isDeletion, body }, refused);
          underWay.delete(own);
        });
      // A failed one stays in the map, where the next wait meets it.
      posting.catch(() => undefined);
      underWay.set(own, posting);
    }
    await Promise.all(underWay.values());
  }

  function forgetCovered(): void {
    for (; numbers.first < numbers.covered; numbers.first++) outbox.remove(outbox.open(numbers.first));
  }

  return {
    write(kind, row) {
      const own = valueKey(key.map((index) => row[index]!));
      const last = numbers.next > numbers.covered ? messageAt(numbers.next - 1) : undefined;
      // An update comes as a retraction and then the new row, of which only that is posted.
      const number = last?.[2] && last[1] === own ? numbers.next - 1 : numbers.next++;
      outbox.open(number).message = detach([`${attempt}-${number}`, own, isRetraction(kind), print(row)]);
    },
    async open() {
      if (!context.restored?.receipt) await deliver();
      forgetCovered();
    },
    waitForRoom: async () => (numbers.next - numbers.covered > MOST_WAITING ? committing : undefined),
    prepare() {
      numbers.covered = numbers.next;
      return numbers.first < numbers.covered;
    },
    commit() {
      committing = deliver().then(forgetCovered);
      return committing;
    },
    awaits: () => (numbers.next > numbers.covered ? "checkpoint" : undefined),
    close: () => closing.abort(),
  };
}
