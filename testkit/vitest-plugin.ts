// millrace/vitest: tags the project's functions as the build does, so that tests can lower them.
import { join } from "node:path";
import { TAGS, TagRegistry } from "../compiler/typescript/load/tag-registry.js";
import { tagSource } from "../compiler/typescript/load/tagging.js";
import { packageRoot } from "../runtime/storage/package-root.js";

/**
 * The part of Vite's `Plugin` that this is, so that the package's types need no Vite.
 *
 * ```ts
 * const plugins: VitestPlugin[] = [millrace()];
 * ```
 */
export interface VitestPlugin {
  readonly name: string;
  readonly enforce: "pre";
  transform(text: string, id: string): { code: string; map: string } | undefined;
}

/**
 * Lets the test kit read the project's row functions.
 *
 * ```ts
 * export default defineConfig({ plugins: [millrace()] });
 * ```
 */
export function millrace(): VitestPlugin {
  const own = join(packageRoot(), "dist").replaceAll("\\", "/");
  return {
    name: "millrace",
    enforce: "pre",
    transform(text, id) {
      const [path = ""] = id.split("?");
      const isProjectSource =
        /\.(m?[jt]s|[jt]sx)$/.test(path) &&
        !/^\0|\/node_modules\/|\/millrace-job-/.test(path) &&
        !path.startsWith(`${own}/`);
      if (!isProjectSource || /[?&](raw|url)\b/.test(id)) return undefined;
      const registry = new TagRegistry();
      const output = tagSource(path, text, registry, `${TAGS}()`);
      const calls = registry.calls.map(({ line, column, length }) => [line, column, length]);
      const start = text.startsWith("#!") ? text.indexOf("\n") + 1 : 0;
      output.prependLeft(
        start,
        `import { deferredHooks as ${TAGS}Of } from ${JSON.stringify(`${own}/test-tags.js`)}; `,
      );
      // A declared function can be called before its module has run, as happens in a cycle of imports.
      output.append(
        `\nfunction ${TAGS}() {\n  return (${TAGS}.hooks ??= ${TAGS}Of(${JSON.stringify({ path, text, calls })}));\n}\n`,
      );
      return {
        code: output.toString(),
        map: output.generateMap({ source: path, hires: "boundary" }).toString(),
      };
    },
  };
}

export default millrace;
