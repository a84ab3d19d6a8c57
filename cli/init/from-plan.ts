// `init --from` a plan that Flink compiled: its tables, as TypeScript.
import type { Expression } from "../../plan/expressions.js";
import { consumersOf, inputColumns, isScan, type Plan, tablesOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { pushedWatermark, scannedFields } from "../../plan/nodes/table-nodes.js";
import { masked } from "../../plan/options/credentials.js";
import { printDuration } from "../../plan/options/units.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import type { Field } from "../../plan/types.js";
import { exampleRow, key, literal, objectText, tableText, variableFor } from "../source-text.js";
import { type Starter, testText } from "./starter.js";

/** Undefined unless it is a stored column, less a constant time. */
function watermarkText(
  expression: Expression,
  fields: readonly Field[],
  table: CatalogTable,
): string | undefined {
  const [time, delay] =
    expression.kind === "CALL" && expression.name === "-" ? expression.operands : [expression];
  const column = time?.kind === "INPUT_REF" ? fields[time.index]!.name : undefined;
  const isStored = [...table.columns, ...(table.metadata ?? [])].some(({ name }) => name === column);
  if (!isStored || (delay && (delay.kind !== "LITERAL" || delay.type.kind !== "INTERVAL_DAY_TIME")))
    return undefined;
  return `watermark: ${objectText({ column: column!, delay: printDuration(Number(delay?.value ?? 0)) })}`;
}

/** Null for one that cannot be written. */
function watermarkOf(
  scan: PlanNode,
  consumers: ReadonlyMap<PlanNode, PlanNode[]>,
): string | null | undefined {
  if (!isScan(scan)) return undefined;
  const source = scan.scanTableSource;
  const pushed = pushedWatermark(source);
  if (pushed) return watermarkText(pushed.watermarkExpr, scannedFields(source), source.table) ?? null;
  const below = consumers
    .get(scan)!
    .flatMap((own) => (own.type.includes("-calc_") ? consumers.get(own)! : own));
  const assigner = below.find((own) => "watermarkExpr" in own);
  return assigner && (watermarkText(assigner.watermarkExpr, inputColumns(assigner), source.table) ?? null);
}

function connectorText({ options }: CatalogTable, variable: string): string {
  const members = [...options].flatMap(([name, value]) => {
    const secret = `secret(${literal(`${variable}_${name}`.replace(/\W/g, "_").toUpperCase())})`;
    return name === "connector"
      ? []
      : `    ${key(name)}: ${masked(name, value) === value ? literal(value) : secret},\n`;
  });
  const own = members.length > 0 ? `, {\n${members.join("")}  }` : "";
  return `connector: connector(${literal(options.get("connector") ?? "")}${own})`;
}

export function starterFromPlan(plan: Plan, name: string, note: (message: string) => void): Starter {
  const consumers = consumersOf(plan.nodes);
  const tables = [...new Map(tablesOf(plan).map((table) => [tableName(table), table])).values()];
  const variables: string[] = [];
  const texts = tables.map((table) => {
    const variable = variableFor(table.path.at(-1) ?? "rows", variables);
    variables.push(variable);
    const scans = plan.nodes.filter(
      (node) => isScan(node) && tableName(node.scanTableSource.table) === tableName(table),
    );
    const watermark = scans.map((scan) => watermarkOf(scan, consumers)).find((found) => found !== undefined);
    if (watermark === null) note(`the watermark of ${tableName(table)} is computed, so write it yourself.`);
    const metadata = Object.fromEntries((table.metadata ?? []).map((column) => [column.name, column.key]));
    const members = [
      table.metadata?.length ? `metadata: ${objectText(metadata)}` : undefined,
      watermark,
      table.primaryKey.length > 0 && `primaryKey: [${table.primaryKey.map(literal).join(", ")}]`,
      table.partitionKeys.length > 0 && `partitionBy: [${table.partitionKeys.map(literal).join(", ")}]`,
      connectorText(table, variable),
    ];
    return tableText(
      variable,
      tableName(table),
      table.columns,
      members.filter((member) => typeof member === "string"),
    );
  });
  const imports = [
    "connector",
    ...(texts.some((text) => text.includes(": secret(")) ? ["secret"] : []),
    "t",
    "table",
  ];
  const [first, variable] = [tables[0]!, variables[0]!];
  const job = [
    'import { pipeline, print } from "millrace";',
    `import { ${variable} } from "./tables.js";`,
    "",
    "// Write the query here. docs/recipes/translate-flink-sql.md, in the package, has each clause of Flink SQL in TypeScript.",
    `export default pipeline(${literal(name)}, { sinks: [${variable}.sink("preview", { connector: print() })] });`,
  ];
  const row = exampleRow([...first.columns, ...(first.metadata ?? [])]);
  const test = [
    `const { rows } = await run(${variable}, [${variable}.given([${row}])]);`,
    "expect(rows).toHaveLength(1);",
  ];
  return {
    name,
    files: {
      "tables.ts": `import { ${imports.join(", ")} } from "millrace";\n\n${texts.join("\n\n")}\n`,
      [`${name}.pipeline.ts`]: `${job.join("\n")}\n`,
      [`${name}.test.ts`]: testText([variable], "tables", "the table takes a row", test),
    },
  };
}
