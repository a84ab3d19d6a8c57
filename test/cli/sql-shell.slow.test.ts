// The shell at a real terminal, which `script` from util-linux provides.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { IMPORTS, launchPipeline, launchProcess, PIPELINE, project, until } from "../support/project.js";

const withTerminal = test.runIf(process.platform === "linux");

function openShell(flags = "") {
  const command = `stty cols 200 rows 40; exec '${process.execPath}' '${PIPELINE}' sql ${flags}`;
  const { child, output, exited } = launchProcess("script", ["-qefc", command, "/dev/null"], {
    HOME: process.cwd(),
    TERM: "xterm",
    SHELL: "/bin/sh",
  });
  let seen = 0;
  /** Types, and waits for the terminal to show each pattern after the one before. */
  const type = async (keys, ...patterns) => {
    child.stdin.write(keys);
    for (const pattern of patterns) {
      await until(() => pattern.test(output.stdout.slice(seen)), `${pattern} after ${JSON.stringify(keys)}`);
      const found = pattern.exec(output.stdout.slice(seen));
      seen += found.index + found[0].length;
    }
  };
  return { type, exited };
}

const PROMPT = /sql> /;

withTerminal(
  "Ctrl-C ends a live query and not the shell, which keeps its tables and its history",
  async () => {
    project();
    const { type, exited } = openShell();
    await type("", PROMPT);
    await type("CREATE TABLE ticks (amount INT) -- endless\r", / {3}> /);
    await type("WITH ('connector'='datagen', 'rows-per-second'='50');\r", PROMPT);
    await type("SELECT COUNT(*) AS seen FROM ti");
    await type("", /FROM ti/);
    await type("\t", /cks/);
    await type(";\r", /seen\r?\n─+\r?\n +\d+\r?\n/);
    await type("\x03", /Stopped\.\r/, PROMPT);
    await type("SELECT amont FROM ticks;\r", /<input>:4:8: error/, /4 \| SELECT amont/, PROMPT);
    await type("SELECT half of\r", / {3}> /);
    await type("\x03", PROMPT);
    await type("CREATE TABLE db (n INT) WITH ('password'='hunter2');\r", PROMPT);
    await type("SELECT 6 * 7 AS answer;\r", / 42\r/, PROMPT);
    await type("\x04");
    expect((await exited).status).toBe(0);
    expect(readFileSync(".millrace-sql-history", "utf8").split("\n")).toEqual([
      "CREATE TABLE ticks (amount INT) WITH ('connector'='datagen', 'rows-per-second'='50');",
      "SELECT COUNT(*) AS seen FROM ticks;",
      "SELECT amont FROM ticks;",
      "SELECT 6 * 7 AS answer;",
      "",
    ]);

    const again = openShell();
    await again.type("", PROMPT);
    await again.type("\x1b[A\r", / 42\r/, PROMPT);
    await again.type("quit\r");
    expect((await again.exited).status).toBe(0);
  },
);

withTerminal(
  "a paste stops at its first mistake, and a CREATE TABLE AS that failed can be typed again",
  async () => {
    project();
    const { type, exited } = openShell();
    const copy = (value) =>
      `CREATE TABLE copy WITH ('connector'='filesystem', 'path'='copy', 'format'='json') AS SELECT CAST('${value}' AS INT) AS n;\r`;
    await type("", PROMPT);
    await type(`${copy("x")}SELECT 1000 + 1;\r`, /error: /, PROMPT);
    await type(`${copy("7")}SELECT n * 6 FROM copy;\r`, / 42\r/, PROMPT);
    await type("\x04");
    expect((await exited).stdout).not.toContain("1001");
  },
);

test("statements can be piped in, and read the tables of --catalog", async () => {
  project({
    "orders.csv": "user,amount\nann,2\nann,3\n",
    "tables.ts": `${IMPORTS} export const orders = table("orders", { columns: { user: t.string(), amount: t.int() }, connector: filesystem({ path: "orders.csv", format: csv() }) });`,
  });
  const { child, exited } = launchPipeline([
    "sql",
    "--catalog",
    "tables.ts",
    "--format",
    "csv",
    "-Dexecution.runtime-mode=batch",
  ]);
  child.stdin.end("SELECT `user`, SUM(amount) AS total FROM orders GROUP BY `user`;");
  expect(await exited).toMatchObject({ status: 0, stdout: "user,total\nann,5\n" });
});
