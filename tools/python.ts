// DuckDB, pandas and Polars, whose files the integration tests read. Each comes from its makers' own package.
import { execFileSync } from "node:child_process";
import { install } from "./install.js";

const PACKAGES = ["duckdb", "pandas", "polars", "pyarrow", "pytz"];

export function dataTools(): string {
  return install(
    "data-tools",
    (prefix) => [["python3", "-m", "pip", "install", "--quiet", "--target", prefix, ...PACKAGES]],
    "Install Python 3 with pip.",
  );
}

/** Runs a script in the working directory, and gives what it prints. */
export function python(script: string): string {
  // Arrow's threads sometimes abort an interpreter that shuts down in the usual way.
  const whole = `${script}\nimport os\nos._exit(0)`;
  const env = { ...process.env, PYTHONPATH: dataTools() };
  return execFileSync("python3", ["-u", "-W", "ignore", "-c", whole], { env, encoding: "utf8" });
}
