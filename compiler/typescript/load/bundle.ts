// Bundles a job's file with the rest of the project's source. Packages stay outside, and load as they are.

import { isBuiltin } from "node:module";
import { dirname, extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuildFailure, build, type Loader, type Message, type Plugin } from "esbuild";
import { SDK_GLOBAL } from "../../../plan/built-job.js";
import { type Diagnostic, Refusal } from "../../../plan/diagnostics.js";
import { readTextFile } from "../../../runtime/storage/text-files.js";
import * as sdk from "../../../sdk/index.js";
import { TAGS, TagRegistry } from "./tag-registry.js";
import { tagSource } from "./tagging.js";

export interface Bundle {
  readonly file: string;
  readonly sources: readonly string[];
  readonly code: string;
  readonly sourceMap: string;
  readonly registry: TagRegistry;
}

const LOADERS: Readonly<Record<string, Loader>> = {
  ".tsx": "tsx",
  ".js": "js",
  ".mjs": "js",
  ".cjs": "js",
  ".jsx": "jsx",
};

function projectPlugin(registry: TagRegistry): Plugin {
  return {
    name: "millrace",
    setup(bundler) {
      bundler.onResolve({ filter: /^millrace$/ }, ({ path }) => ({ path, namespace: "sdk" }));
      bundler.onLoad({ filter: /./, namespace: "sdk" }, () => ({
        contents: `export const { ${Object.keys(sdk).join(", ")} } = globalThis.${SDK_GLOBAL};`,
      }));
      bundler.onResolve({ filter: /^[^./]/ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
        if (pluginData || kind === "entry-point" || isBuiltin(path)) return undefined;
        const found = await bundler.resolve(path, { kind, importer, resolveDir, pluginData: true });
        const isPackage = /[\\/]node_modules[\\/].*\.[cm]?js$/.test(found.path);
        if (!isPackage) return undefined;
        return {
          path: kind === "require-call" ? found.path : pathToFileURL(found.path).href,
          external: true,
        };
      });
      bundler.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const loader = LOADERS[extname(path)] ?? "ts";
        const text = readTextFile(path);
        return { contents: tagSource(path, text, registry, TAGS).toString(), loader };
      });
    },
  };
}

export async function bundleJob(file: string): Promise<Bundle> {
  const registry = new TagRegistry();
  const folder = dirname(file);
  try {
    const { outputFiles, metafile } = await build({
      entryPoints: [file],
      absWorkingDir: folder,
      outfile: "job.mjs",
      bundle: true,
      write: false,
      metafile: true,
      platform: "node",
      format: "esm",
      target: "node20",
      sourcemap: "external",
      logLevel: "silent",
      // With conditions of our own, esbuild leaves out "module", which names builds that Node cannot load.
      conditions: [],
      define: { __dirname: JSON.stringify(folder), __filename: JSON.stringify(file) },
      banner: {
        js: `const require = (await import("node:module")).createRequire(${JSON.stringify(file)});`,
      },
      plugins: [projectPlugin(registry)],
    });
    const textOf = (suffix: string): string => outputFiles.find(({ path }) => path.endsWith(suffix))!.text;
    const sources = Object.keys(metafile.inputs).flatMap((path) =>
      path.startsWith("sdk:") ? [] : resolve(folder, path),
    );
    return { file, sources, code: textOf(".mjs"), sourceMap: textOf(".map"), registry };
  } catch (error) {
    throw refusalOfBundler(error, folder);
  }
}

export function refusalOfBundler(error: unknown, folder: string): unknown {
  const { errors } = error as Partial<BuildFailure>;
  return errors ? new Refusal(errors.map((message) => diagnosticOf(message, folder))) : error;
}

function diagnosticOf({ text, location }: Message, folder: string): Diagnostic {
  // Tags shift columns, but never lines.
  const place = location
    ? { file: resolve(folder, location.file), line: location.line, column: 1 }
    : undefined;
  return { severity: "error", code: "cannot-load", message: `${text}.`, location: place };
}
