// Seeded batch jobs of joins, filters and aggregates over four small tables with nulls.
import { seededRandom } from "../../support/sampling.js";

const TABLES = ["a", "b", "c", "d"];

export function randomJoins(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <T>(items: readonly T[]) => items[below(items.length)]!;
  const cell = () => (random() < 0.15 ? "" : below(4));
  const files = Object.fromEntries(
    TABLES.map((name) => [
      `${name}.csv`,
      Array.from({ length: 2 + below(9) }, () => `${below(4)},${cell()},${below(9)}\n`).join(""),
    ]),
  );
  const declarations = TABLES.map(
    (name) =>
      `const ${name} = table("${name}", { columns: { ${name}k: t.int(), ${name}n: t.int().nullable(), ${name}v: t.int() }, connector: filesystem({ path: "${name}.csv", format: csv({ nullLiteral: "" }) }) });`,
  );
  const columnsOf = (names: readonly string[], row: string) =>
    names.flatMap((name) => [..."knv"].map((letter) => `${row}.${name}${letter}`));
  const testOf = (first: readonly string[], second: readonly string[], depth = 0): string => {
    const [x, y] = [pick(first), pick(second)];
    const nested = () => testOf(first, second, depth + 1);
    return pick([
      () => `(${x} != null && ${x} === ${y})`,
      () => `(${x} ?? 0) <= (${y} ?? 2)`,
      () => `(${y} ?? 1) > ${below(3)}`,
      () => `${x} !== ${below(4)}`,
      () => `${y} == null`,
      () => `((${x} ?? 0) !== 0 && 6 % (${x} ?? 0) === 0)`,
      ...(depth < 2
        ? [() => `(${nested()} || ${nested()} && ${nested()})`, () => `!(${nested()} && ${nested()})`]
        : []),
    ])();
  };

  let rows = "a";
  const joined = ["a"];
  for (const name of TABLES.slice(1)) {
    const [left, right] = [columnsOf(joined, "l"), columnsOf([name], "r")];
    const key = pick(left);
    const on = `(l, r) => ${random() < 0.8 ? `${key} != null && ${key} === ${pick(right)}` : "true"} && ${random() < 0.5 ? testOf(left, right) : "true"}`;
    const type = pick([
      "inner",
      "inner",
      "inner",
      "inner",
      "left",
      "right",
      "full",
      "whereExists",
      "whereNotExists",
    ]);
    if (type.startsWith("where")) rows += `.${type}(${name}, ${on})`;
    else {
      const selection = [...left, ...right].map(
        (column) => `${column.slice(2)}: ${column.replace(".", "?.")}`,
      );
      rows += `.join(${name}, { type: "${type}", on: ${on}, select: (l, r) => ({ ${selection.join(", ")} }) })`;
      joined.push(name);
    }
    if (random() < 0.5) rows += `\n.where((o) => ${testOf(columnsOf(joined, "o"), columnsOf(joined, "o"))})`;
  }
  const [key, value] = [pick(columnsOf(joined, "o")), pick(columnsOf(joined, "o"))];
  const grouped = `.groupBy((o) => ({ key: ${key} })).aggregate((o) => ({ n: ${pick(["countDistinct", "sum", "max", "count"])}(${value}) }))`;
  rows += pick([
    "",
    `.select((o) => ({ x: ${key}, y: ${value} }))`,
    grouped,
    `${grouped}.where((g) => g.key !== 1)`,
  ]);
  const source = `${declarations.join("\n")}
    export default pipeline("job", { config: { "execution.runtime-mode": "BATCH" }, sinks: [${rows}.sink("out", { connector: print() })] });`;
  return { files, source };
}
