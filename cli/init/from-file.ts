// `init --from PATH`: a job that counts the rows of the user's own files.
import { existsSync } from "node:fs";
import { basename, isAbsolute, relative, resolve, sep } from "node:path";
import { refuse } from "../../plan/diagnostics.js";
import { tablesOf } from "../../plan/graph.js";
import { loadBuiltJob } from "../../runtime/storage/built-folder.js";
import { filesAt, splitGlob } from "../../runtime/storage/globs.js";
import { isGlob } from "../../runtime/storage/table-files.js";
import { isFile } from "../../runtime/storage/text-files.js";
import { exampleRow, key, literal, objectText, tableText, variableFor } from "../source-text.js";
import { starterFromPlan } from "./from-plan.js";
import { sampleInput } from "./input-sample.js";
import type { Sampled } from "./samples.js";
import { type Starter, testText } from "./starter.js";

/** A larger file is read where it is, as a folder always is. */
const LARGEST_COPIED = 50 << 20;

function jobText(
  { columns, format, formatSettings, fileSettings, category, partitionBy = [] }: Sampled,
  name: string,
  path: string,
): [job: string, test: string] {
  const variable = variableFor(name);
  const total = category === "rows" ? "count" : "rows";
  const file = objectText({ path, ...fileSettings }).replace(
    / }$/,
    `, format: ${format}(${objectText(formatSettings)}) }`,
  );
  const steps =
    category === undefined
      ? [`.aggregate(() => ({ ${total}: count() }))`]
      : [
          `.groupBy(${literal(category)})`,
          `.aggregate(() => ({ ${total}: count() }))`,
          `.orderBy(desc("${total}"), ${literal(category)})`,
          ".limit(10)",
        ];
  const imports = [
    "count",
    format,
    ...(category === undefined ? [] : ["desc"]),
    "filesystem",
    "pipeline",
    "print",
    "t",
    "table",
  ];
  const job = [
    `import { ${imports.sort().join(", ")} } from "millrace";`,
    tableText(variable, name, columns, [
      ...(partitionBy.length > 0 ? [`partitionBy: [${partitionBy.map(literal).join(", ")}]`] : []),
      `connector: filesystem(${file})`,
    ]),
    `export const summary = ${variable}\n  ${steps.join("\n  ")};`,
    `export default pipeline(${literal(name)}, {\n  config: { "execution.runtime-mode": "BATCH" },\n  sinks: [summary.sink("summary", { connector: print() })],\n});\n`,
  ];
  const test = testText([variable, "summary"], `${name}.pipeline`, "rows are counted", [
    `const row = ${exampleRow(columns, (column) => column.name === category)};`,
    `const { rows } = await run(summary, [${variable}.given([row, row])]);`,
    `expect(rows).toEqual([{ ${category === undefined ? "" : `${key(category)}: "a", `}${total}: 2 }]);`,
  ]);
  return [job.join("\n\n"), test];
}

export async function starterFrom(
  path: string,
  folder: string,
  note: (message: string) => void,
): Promise<Starter> {
  const root = (await isGlob(path)) ? (await splitGlob(path))[0] : path;
  if (!existsSync(root)) refuse("bad-argument", `${path} is no file or folder.`);
  const files = (await filesAt(path)).filter(({ size }) => size > 0 || isFile(path));
  if (files.length === 0) refuse("bad-argument", `${path} has no files with anything in them.`);
  const stem = basename(resolve(root))
    .replace(/\..*/, "")
    .replace(/[^a-z\d]+/gi, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 40);
  const name = /^[a-z]/i.test(stem) && stem !== "summary" ? stem : `job${stem && `-${stem}`}`;
  const found = await sampleInput(files, note);
  if (!found) {
    const { plan } = await loadBuiltJob(path);
    return starterFromPlan(
      tablesOf(plan).length > 0 ? plan : refuse("bad-argument", `${path} has no tables.`),
      name,
      note,
    );
  }
  const inside = relative(folder, path);
  const isInside = !inside.startsWith("..") && !isAbsolute(inside);
  const copy =
    isInside || !isFile(path) || files[0]!.size > LARGEST_COPIED
      ? undefined
      : ([path, `data/${basename(path)}`] as const);
  const [job, test] = jobText(
    found,
    name,
    (copy?.[1] ?? (isInside ? inside || "." : resolve(path))).replaceAll(sep, "/"),
  );
  return { name, copy, files: { [`${name}.pipeline.ts`]: job, [`${name}.test.ts`]: test } };
}
