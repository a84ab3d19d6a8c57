// functions.mjs: the job's module as it was written, with the packages that it uses, and without the SDK.
import { build, type Plugin } from "esbuild";
import { SDK_GLOBAL } from "../../../plan/built-job.js";
import { refusalOfBundler } from "./bundle.js";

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

/** Paths in it start from `root`, so that it is the same on every machine. */
export async function bundleFunctions(files: readonly string[], root: string): Promise<string> {
  try {
    const { outputFiles } = await build({
      ...(files.length === 1
        ? { entryPoints: [...files] }
        : {
            stdin: {
              contents: files.map((file) => `import ${JSON.stringify(file)};`).join("\n"),
              resolveDir: root,
            },
            ignoreAnnotations: true,
          }),
      absWorkingDir: root,
      bundle: true,
      write: false,
      platform: "node",
      format: "esm",
      target: "node20",
      logLevel: "silent",
      conditions: [],
      banner: { js: BANNER },
      plugins: [lentSdk],
    });
    return withPortablePaths(outputFiles[0]!.text);
  } catch (error) {
    throw refusalOfBundler(error, root);
  }
}

/** How far up, and through which store, a package was found differs between installs. */
function withPortablePaths(code: string): string {
  return code.replace(/^(\/\/ | {2}")[^\s"]*\/(node_modules\/[^\s"]+(?:"\(exports.*\{)?)$/gm, "$1$2");
}
