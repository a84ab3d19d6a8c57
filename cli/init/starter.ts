// What a new project starts with.

export interface Starter {
  /** The job's name, which its files are named after. */
  readonly name: string;
  readonly files: Readonly<Record<string, string>>;
  /** The user's own file, and where it goes. */
  readonly copy?: readonly [from: string, to: string] | undefined;
}

const JOB = `import { count, csv, filesystem, pipeline, print, sum, t, table, tumble } from "millrace";

export const orders = table("orders", {
  columns: { user: t.string(), amount: t.decimal(10, 2), at: t.timestamp(3) },
  watermark: { column: "at", delay: "5 s" },
  connector: filesystem({ path: "data/orders.csv", format: csv({ header: true }) }),
});

export const revenue = orders
  .where((o) => o.amount > 0)
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate((o) => ({ orders: count(), total: sum(o.amount) }))
  .select("user", "windowStart", "orders", "total");

export default pipeline("revenue", { sinks: [revenue.sink("revenue", { connector: print() })] });
`;

const TEST = `import { run } from "millrace/testing";
import { expect, test } from "vitest";
import { orders, revenue } from "./revenue.pipeline.js";

test("a refund is no revenue", async () => {
  const order = { user: "ann", amount: 5, at: "2030-01-01T09:00:10Z" };
  const { rows } = await run(revenue, [orders.given([order, order, { ...order, amount: -5 }])]);
  expect(rows).toMatchObject([{ user: "ann", orders: 2, total: 10 }]);
});
`;

const ORDERS = `user,amount,at
ann,12.50,2030-01-01 09:00:05
ann,7.25,2030-01-01 09:00:40
bob,-5.00,2030-01-01 09:00:50
bob,30.00,2030-01-01 09:01:10
`;

export const EXAMPLE: Starter = {
  name: "revenue",
  files: { "revenue.pipeline.ts": JOB, "revenue.test.ts": TEST, "data/orders.csv": ORDERS },
};

const WORKFLOW = `name: pipeline
on:
  push:
    branches: [main]
  pull_request:
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
            - run: npm run typecheck
      - run: npm test
      - run: npx pipeline check
      - name: State survives this change
        if: github.event_name == 'pull_request'
        run: npx pipeline check --against "origin/$GITHUB_BASE_REF"
`;

const VITEST_CONFIG = `import { millrace } from "millrace/vitest";
import { defineConfig } from "vitest/config";

export default defineConfig({ plugins: [millrace()] });
`;

const asJson = (content: object): string => `${JSON.stringify(content, null, 2)}\n`;

/** The files around the job. */
export function projectFiles(
  name: string,
  tarball: string,
  devDependencies: Readonly<Record<string, string>>,
): Record<string, string> {
  return {
    "package.json": asJson({
      name: name.toLowerCase(),
      private: true,
      type: "module",
      scripts: {
        build: "pipeline build",
        start: `pipeline run ${name}.pipeline.ts --format table`,
        dev: `pipeline run ${name}.pipeline.ts --format table --watch`,
        test: "vitest run",
        typecheck: "tsc",
      },
      dependencies: { millrace: `file:${tarball}` },
      devDependencies,
    }),
    "tsconfig.json": asJson({
      compilerOptions: {
        target: "es2023",
        module: "nodenext",
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        types: ["node"],
      },
    }),
    "vitest.config.ts": VITEST_CONFIG,
    ".github/workflows/pipeline.yml": WORKFLOW,
    ".gitignore": "node_modules\n.millrace\n",
  };
}

export function testText(
  imports: readonly string[],
  from: string,
  title: string,
  lines: readonly string[],
): string {
  return [
    'import { run } from "millrace/testing";',
    'import { expect, test } from "vitest";',
    `import { ${imports.join(", ")} } from "./${from}.js";`,
    "",
    `test("${title}", async () => {`,
    ...lines.map((line) => `  ${line}`),
    "});",
    "",
  ].join("\n");
}
