// functions.mjs: what the user functions need of the job's module, with the packages that it uses, and without the SDK.

import { type BuildOptions, build, type Plugin } from "esbuild";
import { SDK_GLOBAL } from "../../../plan/built-job.js";
import { refusalOfBundler } from "./bundle.js";
import { DESCRIBING_PACKAGES, withoutUnreached } from "./unreached.js";

/** The runtime lends its own SDK. A module whose names are found when it runs keeps the file the same across releases. */
const lentSdk: Plugin = {
  name: "millrace",
  setup(bundler) {
    bundler.onResolve({ filter: /^millrace$/ }, ({ path }) => ({ path, namespace: "lent" }));
    bundler.onLoad({ filter: /./, namespace: "lent" }, () => ({
      contents: `module.exports = globalThis.${SDK_GLOBAL};`,
    }));
    bundler.onResolve({ filter: /\.node$/ }, ({ path }) => ({
      errors: [
        {
          text: `${path} is native code, which cannot be bundled. Load its package with createRequire(import.meta.url)`,
        },
      ],
    }));
  },
};

const BANNER = `// The job's user functions, written by \`pipeline build\`.
import { createRequire as createRequireOfBundle } from "node:module";
const require = createRequireOfBundle(import.meta.url);`;

/** Leaves the imports of the packages that only describe things as imports, and notes where each leads. */
function keepingImports(kept: Set<string>): Plugin {
  return {
    name: "describing packages",
    setup(bundler) {
      bundler.onResolve(
        { filter: DESCRIBING_PACKAGES },
        async ({ path, kind, importer, resolveDir, pluginData }) => {
          if (pluginData || kind !== "import-statement" || /[\\/]node_modules[\\/]/.test(importer))
            return undefined;
          const found =
            path === "millrace"
              ? path
              : (await bundler.resolve(path, { kind, importer, resolveDir, pluginData: true })).path;
          kept.add(found);
          return found ? { path: found, external: true } : undefined;
        },
      );
    },
  };
}

/** Paths in it start from `root`, so that it is the same on every machine. `keepsTables` is for a function that a connector declares. */
export async function bundleFunctions(
  files: readonly string[],
  root: string,
  keepsTables: boolean,
): Promise<string> {
  const bundle = async (contents: string, more: BuildOptions): Promise<string> => {
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: root },
      absWorkingDir: root,
      bundle: true,
      platform: "node",
      format: "esm",
      target: "node20",
      logLevel: "silent",
      conditions: [],
      ...more,
      write: false,
    });
    return outputFiles[0]!.text;
  };
  try {
    const kept = new Set<string>();
    const imports = files.map((file) => `import ${JSON.stringify(file)};`).join("\n");
    const whole = await bundle(imports, {
      ignoreAnnotations: true,
      plugins: [keepingImports(kept), lentSdk],
    });
    const needed = keepsTables ? whole : withoutUnreached(whole, (specifier) => kept.has(specifier));
    return withPortablePaths(await bundle(needed, { banner: { js: BANNER }, plugins: [lentSdk] }));
  } catch (error) {
    throw refusalOfBundler(error, root);
  }
}

/** How far up, and through which store, a package was found differs between installs. */
function withPortablePaths(code: string): string {
  return code.replace(/^(\/\/ | {2}")[^\s"]*\/(node_modules\/[^\s"]+(?:"\(exports.*\{)?)$/gm, "$1$2");
}
