// Random inputs. Every table, like every relation made of them, has the columns k, s, v and d.
import type { Dice } from "./dice.js";

export interface Table {
  readonly name: string;
  readonly definition: string;
  readonly path: string;
  readonly content: string;
}

const COLUMNS = "s STRING, v BIGINT, d DECIMAL(10, 2)";
// The engines differ on a row that is exactly as far behind as the delay, and on the rows before the third.
const EVENT_TIME = "ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '4.5' SECOND";
const START = Date.UTC(2024, 2, 1, 10);

function randomRow(dice: Dice) {
  return {
    k: dice.orNull(dice.whole(0, 3)),
    s: dice.orNull(dice.pick("a", "b", "c", "é")),
    v: dice.orNull(dice.whole(-2, 9)),
    d: dice.orNull(dice.whole(-300, 900) / 4),
  };
}

const timeText = (millis: number) => new Date(START + millis).toISOString().replace("T", " ").slice(0, -1);

/** No two rows have one time. Unless `hasLateRows`, none is further out of order than the watermark allows. */
function events(dice: Dice, hasLateRows: boolean) {
  const used = new Set<number>();
  let latest = 60;
  return Array.from({ length: dice.whole(12, 30) }, () => {
    latest += dice.pick(1, 1, 2, 3, 4, 14);
    const wanted = latest - dice.whole(0, hasLateRows && used.size >= 3 && dice.chance(0.3) ? 30 : 4);
    const second = used.has(wanted) ? latest : wanted;
    used.add(second);
    return { ...randomRow(dice), ts: timeText(second * 1000) };
  });
}

/** Debezium messages about a few rows. With `isKeyed`, k tells the rows apart. */
function changes(dice: Dice, isKeyed: boolean, deletions = 0.25) {
  const live = new Map<number, object>();
  return Array.from({ length: dice.whole(10, 30) }, (_, index) => {
    const id = dice.whole(0, isKeyed ? 3 : 9);
    const before = live.get(id) ?? null;
    const row = { ...randomRow(dice), ...(isKeyed && { k: id }) };
    const after = before && dice.chance(deletions) ? null : { ...row, ts: timeText(60_000 + index * 4000) };
    if (after) live.set(id, after);
    else live.delete(id);
    return { before, after, op: before ? (after ? "u" : "d") : "c" };
  });
}

export function randomTables(dice: Dice, prefix: string, hasLateRows: boolean): Table[] {
  const table = (name: string, columns: string, format: string, records: readonly object[]) => {
    const path = `${prefix}${name}.json`;
    const options = `'connector'='filesystem', 'path'='${path}', 'format'='${format}'`;
    const content = records.map((record) => `${JSON.stringify(record)}\n`).join("");
    return { name, path, content, definition: `CREATE TABLE ${name} (${columns}) WITH (${options})` };
  };
  const key = "PRIMARY KEY (k) NOT ENFORCED";
  return [
    table("events_a", `k INT, ${COLUMNS}, ${EVENT_TIME}`, "json", events(dice, hasLateRows)),
    table("events_b", `k INT, ${COLUMNS}, ${EVENT_TIME}`, "json", events(dice, hasLateRows)),
    table("changes", `k INT, ${COLUMNS}`, "debezium-json", changes(dice, false)),
    table("versions", `k INT, ${COLUMNS}, ${EVENT_TIME}, ${key}`, "debezium-json", changes(dice, true)),
    // A deletion has the time of the row that it deletes, so what a temporal join makes of it is a race.
    table("history", `k INT, ${COLUMNS}, ${EVENT_TIME}, ${key}`, "debezium-json", changes(dice, true, 0)),
  ];
}
