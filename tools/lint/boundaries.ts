// What each part of the source may import. docs/reference/architecture.md gives the reasons.

interface Boundary {
  /** Beyond its own files. */
  readonly imports: readonly string[];
  /** Packages that it must do without. */
  readonly without?: readonly string[];
}

const COMPILER_TOOLS = ["ts-morph", "esbuild"];
const FILE_SYSTEM = ["node:fs", "node:fs/promises"];
const PURE = [...COMPILER_TOOLS, ...FILE_SYSTEM];

/** A file goes by the longest of these that its path starts with. */
export const BOUNDARIES: Readonly<Record<string, Boundary>> = {
  "plan/": { imports: [], without: PURE },
  "sdk/": { imports: ["plan/"], without: PURE },
  "compiler/": { imports: ["plan/", "sdk/", "runtime/storage/", "runtime/formats/parquet/footer.ts"] },
  "compiler/hive/": { imports: ["plan/", "sdk/", "compiler/", "runtime/storage/", "runtime/hive/"] },
  "compiler/expressions/": { imports: ["plan/"], without: PURE },
  "compiler/relations/": { imports: ["plan/", "compiler/expressions/"], without: PURE },
  "compiler/optimizer/": {
    imports: ["plan/", "compiler/expressions/", "compiler/relations/"],
    without: PURE,
  },
  "compiler/sql/": { imports: ["plan/", "compiler/expressions/", "compiler/relations/"], without: PURE },
  "runtime/": { imports: ["plan/"], without: [...COMPILER_TOOLS] },
  "runtime/functions/user/load.ts": { imports: ["plan/", "runtime/", "sdk/"], without: COMPILER_TOOLS },
  "runtime/values/": { imports: ["plan/", "runtime/errors.ts"], without: PURE },
  "runtime/hive/": { imports: ["plan/", "runtime/errors.ts"], without: PURE },
  "runtime/storage/": {
    imports: ["plan/", "runtime/errors.ts", "runtime/packages.ts"],
    without: COMPILER_TOOLS,
  },
  "runtime/operators/": { imports: ["plan/", "runtime/"], without: PURE },
  "runtime/checkpoints/": { imports: ["plan/", "runtime/"], without: PURE },
  "runtime/connectors/files/": { imports: ["plan/", "runtime/"], without: PURE },
  "cluster/": { imports: ["plan/", "runtime/"], without: ["ts-morph"] },
  "testkit/": { imports: ["plan/", "sdk/", "compiler/", "runtime/"] },
  "cli/": { imports: ["plan/", "sdk/", "compiler/", "runtime/", "cluster/"] },
  "cli/page/": { imports: ["plan/", "runtime/"], without: COMPILER_TOOLS },
};

export const LARGEST_CIRCLE = 4;
