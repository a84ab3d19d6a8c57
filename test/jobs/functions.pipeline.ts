import * as m from "millrace";
import { clicks, orders, printed } from "./tables.js";

const { t } = m;
const some = orders.where((o) => o.id <= 4);
const DOCUMENT = '{"a": {"n": 3, "ok": true}, "list": [1, 2]}';
const LIMITS = { low: [1, 2], names: new Map([["a", 1]]) };

const text = some.select(({ user, coupon, id }) => ({
  like: m.like(coupon, "T%"),
  similar: m.similarTo(user, "(a|b)[a-z]+"),
  cases: `${m.initCap(user)} ${m.reverse(user)} ${m.translate(user, "ab", "x")} ${m.overlay(user, "**", 2, id)}`,
  trimmed: `${m.ltrim(user, "ab")}|${m.rtrim(user, "n")}|${m.btrim(user, "b")}`,
  place: m.instr(user, "n", 1, 2),
  joined: m.concatWs("-", user, coupon, null),
  formatted: m.printf("%s %03d", coupon, id),
  matches: m.regexp(user, "^a"),
  group: m.regexpExtract(user, "(.)n", 1),
  groups: m.regexpExtractAll(user, "(.)"),
  replaced: m.regexpReplace(coupon, "[AEIOU]", "_"),
  counts: [m.regexpCount(user, "n"), m.regexpInstr(user, "n")],
  pairs: m.strToMap(`id=${id}&to=${user}`, "&", "=").get("to"),
  kinds: [m.isAlpha(coupon), m.isDigit(`${id}`), m.isDecimal(user)],
}));

const encodings = some.select(({ user, coupon, id }) => ({
  codes: `${m.ascii(user)} ${m.chr(id + 64)} ${m.hex(user)} ${m.hex(id * 99)} ${m.bin(id)} ${m.hashCode(user)}`,
  back: [m.decode(m.unhex(m.hex(user)), "UTF-8"), m.fromBase64(m.toBase64(m.encode(user, "UTF-8")))],
  digests: [m.md5(coupon), m.sha1(user), m.sha2(user, 256)],
  url: [
    m.parseUrl(`http://x.org/p?to=${user}`, "QUERY", "to"),
    m.urlEncode(`${user} é`),
    m.urlDecode(`${user}%`),
  ],
  chance: m.uuid().length === 36 && m.random() < 1 && m.randomInt(id) < id,
  tried: m.tryCast(coupon, t.int()),
}));

const json = some
  .extend(() => ({ body: DOCUMENT }))
  .select((o) => ({
    values: {
      n: m.jsonValue(o.body, "$.a.n", t.int()),
      ok: m.jsonValue(o.body, "$.a.ok", t.boolean()),
      none: m.jsonValue(o.coupon, "$.a"),
    },
    list: m.jsonQuery(o.body, "$.list"),
    tests: [m.jsonExists(o.body, "$.b"), m.isJson(o.body), m.isJson(o.body, "array"), m.isJson(o.coupon)],
    written: m.jsonString({ id: o.id, who: [o.user, o.coupon] }),
    quoted: m.jsonUnquote(m.jsonQuote(`"${o.user}"`)),
  }));

const numbers = some.select(({ amount, quantity }) => ({
  rounded: [m.round(amount), m.round(amount / 3, 1), m.truncate(amount / 3, 1)],
  real: [
    m.round(quantity / 3, 2),
    m.round(Math.log(quantity + 1) + Math.hypot(quantity, 2) + Math.atan2(1, quantity), 6),
  ],
  whole: m.round(quantity * 125, -2),
}));

const times = some.select(({ at, id }) => ({
  shifted: [m.plus(at, "4 h"), m.minus(at, "2 months"), m.floorTo(at, "week"), m.ceilTo(at, "hour")],
  days: [
    m.plus(m.cast(at, t.date()), "1 year"),
    m.floorTo(m.cast(at, t.date()), "month"),
    m.toDate(`0${id}/02/2031`, "dd/MM/yyyy"),
  ],
  between: [
    m.timeBetween(at, new Date("2031-06-01T00:00:00Z"), "month"),
    m.timeBetween(m.cast(at, t.date()), at, "second"),
  ],
  fields: [m.extract(at, "week"), m.extract(at, "dayOfYear"), m.extract(m.toTimestampLtz(id), "hour")],
  written: [m.dateFormat(at, "yyyy-MM-dd HH"), m.convertTz(`2030-01-0${id} 09:00:00`, "UTC", "Asia/Tokyo")],
  read: m.toTimestamp(`2030-01-0${id} 10:00:00`),
  isPast: m.now() > new Date("2020-01-01T00:00:00Z"),
  isBehind: (m.currentWatermark(at) ?? at) <= m.plus(at, "1 d"),
}));

const collections = clicks.select(({ tags, user, geo }) => {
  const sizes = new Map([
    [user, tags.length],
    ["all", 9],
  ]);
  return {
    sets: [m.arrayDistinct([...tags, user, user]), m.arraySort(tags, false), m.arrayRemove(tags, "a")],
    pairs: [m.arrayUnion(tags, ["a"]), m.arrayIntersect(tags, ["a"]), m.arrayExcept(tags, ["a"])],
    ends: [m.arrayMin(tags), m.arrayMax(tags)],
    parts: {
      keys: m.arraySort(m.mapKeys(sizes)),
      values: m.arraySort(m.mapValues(sizes)),
      entries: m.mapEntries(sizes).length,
    },
    merged: m.mapUnion(m.mapFromArrays([user], [1]), sizes).get(user),
    nested: geo ? { city: geo.city, near: tags.length > 1 ? tags : [] } : null,
    captured: LIMITS,
  };
});

const summaries = orders.groupBy("user").aggregate((o) => ({
  spread: [m.round(m.variance(o.amount), 6), m.round(m.stddev(o.quantity, { population: true }), 6)],
  middle: m.percentile(o.quantity, 0.5),
  coupons: m.listAgg(o.coupon, "+", { distinct: true }),
  ids: m.arrayAgg(o.id, { where: o.quantity > 1 }),
  sizes: m.collect(o.quantity),
  ends: [m.first(o.coupon), m.last(o.coupon)],
  kinds: m.avg(o.quantity, { distinct: true }),
}));

const running = orders
  .over({ partitionBy: ["user"], orderBy: ["id"] }, (o) => ({
    later: m.sum(o.quantity, { where: o.coupon === null }),
  }))
  .select("id", "later");

export default m.pipeline("functions", {
  config: { "table.local-time-zone": "Asia/Tokyo" },
  sinks: printed({ text, encodings, json, numbers, times, collections, summaries, running }),
});
