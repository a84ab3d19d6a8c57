import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { millrace } from "millrace/vitest";
import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => {
  // `npm run test:full` runs the whole of each slow test, where the other commands take a seeded sample.
  const shared = {
    env: { MILLRACE_FULL: mode === "full" ? "1" : "", TZ: "UTC", GITHUB_ACTIONS: "" },
    pool: "forks",
  } as const;
  const patience = mode === "full" ? 10 : 1;
  return {
    test: {
      // By default one core is left idle, which on two doubles the time.
      maxWorkers: Math.min(availableParallelism(), 4),
      // The compiler loads a job's bundle itself, and Node must be the one to run it.
      server: { deps: { external: [/millrace-job-/] } },
      projects: [
        {
          extends: true,
          test: {
            ...shared,
            name: "unit",
            // Loading the compiler anew for each file would double the time.
            isolate: false,
            include: ["test/**/*.test.ts"],
            exclude: ["test/integration/**", "test/testkit/**", "**/*.slow.test.ts"],
            testTimeout: 180_000 * patience,
          },
        },
        {
          extends: true,
          test: {
            ...shared,
            name: "slow",
            include: ["test/**/*.slow.test.ts"],
            testTimeout: 180_000 * patience,
          },
        },
        {
          // As a user's project has it: the plugin, and the package's built files.
          plugins: [millrace()],
          test: {
            ...shared,
            name: "kit",
            include: ["test/testkit/**/*.test.ts", "examples/**/*.test.ts"],
            server: { deps: { external: [fileURLToPath(new URL("dist", import.meta.url))] } },
            testTimeout: 60_000,
          },
        },
        {
          extends: true,
          test: {
            ...shared,
            name: "integration",
            include: ["test/integration/**/*.test.ts"],
            globalSetup: "test/integration/install.ts",
            testTimeout: 600_000 * patience,
            hookTimeout: 120_000,
          },
        },
      ],
    },
  };
});
