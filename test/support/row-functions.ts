// A seeded generator of row functions, and the means to compare their plans with calling them.
import fc from "fast-check";
import { buildSource, write } from "./project.js";
import { SEED } from "./sampling.js";

const COLUMNS = `{
  id: t.int(), a: t.int(), b: t.bigint(), n: t.int().nullable(), m: t.decimal(8, 2), d: t.double(),
  s: t.string(), u: t.string().nullable(), p: t.boolean(), q: t.boolean().nullable(),
  g: t.row({ x: t.int(), y: t.string().nullable() }).nullable(),
  w: t.string(), tags: t.array(t.string()), ns: t.array(t.int()), sizes: t.map(t.string(), t.int()),
  at: t.timestamp(3), instant: t.timestampLtz(3), day: t.date(),
}`;

const PRELUDE = `
  const WORDS = ["", "a", "b", "it's", "é", "a "];
  const RATES = { a: 2, b: 0.5, "it's": -1 };
  const SIZES = new Map([[1, "one"], [2, "two"], [null, "none"]]);
  function clamp(value, low, high = 5) {
    if (value < low) return low;
    return value > high ? high : value;
  }
  const tools = { either(first, second) { return first ?? second; } };
`;

/** Quarters and small numbers, so that SQL's decimals and JavaScript's doubles are both exact. */
const small = fc.integer({ min: -4, max: 6 });
const quarters = small.map((value) => value * 1.25);
const word = fc.constantFrom("", "a", "b", "it's", "é", "a ", "zz", '"\\');
const phrase = fc.constantFrom("", " a b\t", "a,b,,a", "Ab-12 é", "\u00a0x\n", "ab ab", "12", "a.b");
/** Many are before 1970, where SQL's own arithmetic goes wrong. */
const moment = fc.date({ min: new Date("1900-01-01"), max: new Date("2040-01-01"), noInvalidDate: true });
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: null, freq: 3 });

const row = fc.record({
  a: small,
  b: small,
  n: maybe(small),
  m: quarters,
  d: quarters,
  s: word,
  u: maybe(word),
  p: fc.boolean(),
  q: maybe(fc.boolean()),
  g: maybe(fc.record({ x: small, y: maybe(word) })),
  w: phrase,
  tags: fc.array(word, { maxLength: 3 }),
  ns: fc.array(small, { maxLength: 4 }),
  sizes: fc.array(fc.tuple(word, small), { maxLength: 3 }).map((entries) => new Map(entries)),
  at: moment,
  instant: moment,
  day: moment.map((date) => new Date(date.toISOString().slice(0, 10))),
});

function code(texts: TemplateStringsArray, ...parts: fc.Arbitrary<string>[]) {
  return fc.tuple(...parts).map((values) => `(${String.raw(texts, ...values)})`);
}

const { number, text, flag, nullable } = fc.letrec<Record<string, string>>((tie) => {
  const [int, number, text, flag, nullable, any, texts] = [
    "int",
    "number",
    "text",
    "flag",
    "nullable",
    "any",
    "texts",
  ].map(tie);
  const pick = fc.constantFrom;
  const place = pick("0", "1", "2", "-1", "-3", "9", "o.a", "o.b");
  const part = pick('"a"', '"b"', '""', '" "', '"ab"', "o.s");
  const date = pick("o.at", "o.instant", "o.day", "new Date(o.at.getTime() + o.a * 3600000)");
  const pattern = pick(
    "/a/",
    "/^a.b$/",
    "/\\s+/",
    "/[a-b]\\b/i",
    "/\\d{2}|,$/",
    "/[^\\w\\s]/",
    "/x$/",
    "/(a)(,)?/",
  );
  const among = (leaves: string[], ...forms: fc.Arbitrary<string>[]) =>
    fc.oneof({ maxDepth: 3, depthIdentifier: "expression" }, fc.constantFrom(...leaves), ...forms);
  const sign = fc.constantFrom("+", "-", "*");
  const order = fc.constantFrom("<", "<=", ">", ">=", "===", "!==");
  const same = fc.constantFrom("===", "!==");
  return {
    int: among(
      ["o.a", "o.b", "0", "3", "(-2)", "o.s.length", "(o.n ?? 1)", "(o.g?.x ?? 2)"],
      code`${int} ${sign} ${int}`,
      code`-${int}`,
      code`${int} % 3`,
      code`Math.trunc(${int} / 2)`,
      code`${flag} ? ${int} : ${int}`,
      code`o.n !== null && ${flag} ? o.n + ${int} : ${int}`,
      code`o.n || ${int}`,
      code`(() => { let [i, v] = [0, 1]; while (i++ < 2) { if (i === o.a) break; v += ${int}; } return v; })()`,
      code`clamp(${int}, ${int})`,
      code`Math.${pick("abs", "sign", "round")}(${int})`,
      code`Math.${pick("min", "max")}(${int}, ${int}, 2)`,
      code`${text}.${pick("indexOf", "lastIndexOf")}(${part})`,
      code`${date}.getUTC${pick("FullYear", "Month", "Date", "Day", "Hours", "Minutes", "Seconds", "Milliseconds")}()`,
      code`${date}.getTime() % 1009`,
      code`${texts}.length`,
      code`o.ns.reduce((total, value, index) => total + value * index + ${int}, ${int})`,
      code`o.ns.filter((value) => value ${order} ${int}).map((value) => value * o.a).at(-1) ?? 4`,
      code`o.ns.find((value, index) => value > index || ${flag}) ?? 5`,
      code`o.tags.findIndex((tag) => tag ${same} ${text})`,
      code`o.ns.${pick("some", "every")}((value) => o.tags.some((tag) => tag.length ${order} value)) ? 1 : ${int}`,
      code`o.tags.reduce((all, tag) => all + tag + ${text}, "").length`,
      code`${texts}.indexOf(${part})`,
      code`${pick("o.ns[o.a]", "o.ns[1]", "o.ns.at(o.b)", "o.ns.at(-1)", "o.sizes.get(o.s)", "o.sizes.size")} ?? 7`,
      code`[${int}, ${int}].reduce((sum, value, index) => sum + value * index, ${int})`,
      code`(() => { let v = ${int}; if (${flag}) v += 2; else if (${flag}) return ${int}; v--; return v; })()`,
      code`(() => { let v = 0; for (let i = 0; i < 3; i++) { if (i === o.a) continue; if (${flag}) break; if (i === o.b) return 9; v = i; } return v; })()`,
      code`(() => { let v = 1; switch (${int}) { case 0: v = 5; case 1: case 2: v *= 2; break; default: v = 7; case 3: if (${flag}) return 0; } return v; })()`,
    ),
    number: among(
      ["o.m", "o.d", "0.5", "(-1.25)", "(RATES[o.s] ?? 0)"],
      int,
      code`${number} ${sign} ${number}`,
      code`${int} / 4`,
      code`Math.${pick("abs", "sign", "floor", "ceil", "trunc", "round")}(${number})`,
      code`Math.${pick("min", "max")}(${number}, ${number})`,
      code`Math.sqrt(${pick("o.d", "o.m", "o.a")} ** 2)`,
      code`${flag} ? ${number} : ${number}`,
      code`${number} && ${number}`,
      code`(({ m, d: other, ...rest }) => m + other * rest.a)(o)`,
    ),
    text: among(
      ["o.s", "o.w", '""', '"it\'s"', '(o.u ?? "?")', '(o.g?.y ?? "-")', '(SIZES.get(o.n) ?? "many")'],
      code`${text} + ${text}`,
      fc.tuple(text, int, flag).map((parts) => `\`${parts.map((part) => `\${${part}}`).join("|")}\``),
      code`${flag} ? ${text} : ${text}`,
      code`${nullable} || ${text}`,
      code`${text}.${pick("toUpperCase", "toLowerCase", "trim", "trimStart", "trimEnd")}()`,
      code`${text}.${pick("slice", "substring", "charAt")}(${place})`,
      code`${text}.${pick("slice", "substring")}(${place}, ${place})`,
      code`${text}.${pick("padStart", "padEnd")}(${place}, ${part})`,
      code`${text}.repeat(${pick("0", "2", "o.s.length")})`,
      code`${text}.${pick("replace", "replaceAll")}(${part}, ${pick('"-"', '""', '"$"')})`,
      code`${text}.replace(${pattern.map((written) => `${written}g`)}, "$ \\")`,
      code`${texts}.join(${part})`,
      code`${date}.toISOString()`,
      code`({ inner: { value: ${text} }, list: [${text}] }).inner.value`,
      code`tools.either(${nullable}, ${text})`,
      code`o.g && o.g.y ? o.g.y + ${text} : ${text}`,
      code`(() => { for (const w of WORDS) { if (w > ${text}) return w; } return "last"; })()`,
    ),
    texts: among(
      ["o.tags"],
      code`${text}.split(${pick('","', '" "', '"ab"')})`,
      code`${texts}.slice(${place})`,
      code`${texts}.slice(${place}, ${place})`,
      code`${texts}.toReversed()`,
      code`[${text}, ...o.tags].concat(${texts}, ${text})`,
    ),
    nullable: among(
      ["o.u", "o.g?.y"],
      code`${flag} ? ${text} : undefined`,
      code`${nullable} ?? ${nullable}`,
      code`${fc.oneof(text, texts)}.at(${place})`,
      code`${pick("o.w", "o.tags")}[${place}]`,
      code`${text}.match(${pick("/(a)(,)?/", "/(\\w+) (\\w)/")})?.[${pick("0", "1", "2")}]`,
      code`WORDS.find((w) => w === ${text})`,
    ),
    flag: among(
      [
        "o.p",
        "true",
        "(o.q === true)",
        "(o.u === null)",
        "(o.g?.y == null)",
        "(o.n === o.a)",
        "(o.q !== o.p)",
      ],
      code`${number} ${order} ${number}`,
      code`${text} ${order} ${text}`,
      code`o.u ${same} ${text}`,
      code`${nullable} == ${nullable}`,
      code`!${any}`,
      code`${flag} && o.n !== null && ${flag} && o.n > ${int}`,
      code`${text}.${pick("includes", "startsWith", "endsWith")}(${part})`,
      code`${pattern}.test(${text})`,
      code`${texts}.includes(${text})`,
      code`o.sizes.has(${text})`,
      code`Number.${pick("isInteger", "isNaN", "isFinite")}(${number})`,
      code`o.at.getTime() ${order} ${pick("0", "o.day.getTime()", "o.a * 1e11")}`,
      code`${flag} ${fc.constantFrom("&&", "||", "===")} ${flag}`,
      code`Boolean(${any} ${fc.constantFrom("&&", "||", "??")} ${any})`,
      code`WORDS.includes(${fc.oneof(text, nullable)})`,
      code`[1, 2, 3, 5, 8].includes(${fc.oneof(int, fc.constant("o.n"))})`,
      code`[1, ${int}].${fc.constantFrom("some", "every")}((v) => v > ${number})`,
    ),
    any: fc.oneof(number, text, flag, nullable, fc.constantFrom("o.n", "o.q", "o.g")),
  };
});

/** A column that is null whatever the row would have no type. */
const typedNullable = code`o.id < 0 ? "" : ${nullable!}`;

function lineOf({ sizes, at, day, ...rest }: { sizes: Map<string, number>; at: Date; day: Date }) {
  const times = { at: at.toISOString().slice(0, -1), day: day.toISOString().slice(0, 10) };
  return JSON.stringify({ ...rest, ...times, sizes: Object.fromEntries(sizes) });
}

/** A job of `count` generated functions that writes JSON to `out`, and the rows that JavaScript gives for it. */
/** Builds it into plans/job, beside its input. About one batch in a hundred is past the limit of size, and is drawn again. */
export async function builtJob(batch: number, count: number, out: string, draws = 3) {
  const job = generatedJob(batch, count, out);
  write("input.json", job.input);
  try {
    await buildSource(job.source);
    return job;
  } catch (error) {
    if (draws === 1 || !String(error).includes("once written out")) throw error;
    return builtJob(batch + 10_000, count, out, draws - 1);
  }
}

function generatedJob(batch: number, count: number, out: string) {
  const seed = SEED + batch;
  const rows = fc.sample(row, { seed, numRuns: 30 }).map((values, id) => ({ id, ...values }));
  const bodies = fc.sample(fc.oneof(number!, text!, flag!, typedNullable), {
    seed,
    numRuns: count,
    unbiased: true,
  });
  const [filter] = fc.sample(flag!, { seed, numRuns: 1 });
  const columns = bodies.map((body, index) => `c${index}: ${body}`);
  const select = `(o) => ({ id: o.id, ${columns.join(",\n")} })`;
  const where = `(o) => o.id % 3 !== 0 || ${filter}`;
  const source = `${PRELUDE}
    const input = table("input", { columns: ${COLUMNS}, connector: filesystem({ path: "input.json", format: json({ timestampFormat: "ISO-8601" }) }) });
    const output = input.where(${where}).select(${select});
    export default pipeline("job", { config: { "table.local-time-zone": "Asia/Kolkata" }, sinks: [output.sink("output", { connector: filesystem({ path: "${out}", format: json() }) })] });`;
  const expected = new Function("rows", `${PRELUDE} return rows.filter(${where}).map(${select});`)(rows);
  return { source, bodies, input: rows.map((values) => `${lineOf(values)}\n`).join(""), expected };
}

/** Each column whose value differs, with the function that made it. */
export function disagreements({ bodies, expected }: ReturnType<typeof generatedJob>, lines: string[]) {
  const actual = lines.map((line) => JSON.parse(line)).sort((a, b) => a.id - b.id);
  if (actual.length !== expected.length)
    return [`${actual.length} rows, but JavaScript has ${expected.length}`];
  return bodies.flatMap((body, index) => {
    const column = `c${index}`;
    const at = actual.findIndex((got, position) => got[column] !== (expected[position][column] ?? null));
    return at < 0
      ? []
      : [`${body} gave ${actual[at][column]} for row ${actual[at].id}, not ${expected[at][column]}`];
  });
}
