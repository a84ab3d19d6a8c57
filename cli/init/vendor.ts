// Packs this copy of millrace, because its name is not ours on any registry.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { gzipSync } from "node:zlib";
import { createTar } from "nanotar";
import { packageRoot } from "../../runtime/storage/package-root.js";

export interface Vendored {
  readonly path: string;
  readonly bytes: Buffer;
  /** At the versions that it is tested with. */
  readonly devDependencies: Readonly<Record<string, string>>;
}

export function vendored(): Vendored {
  const root = packageRoot();
  // Its scripts need the sources, which are left out.
  const { scripts: _scripts, ...manifest } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const below = (path: string): string[] =>
    statSync(join(root, path)).isFile()
      ? [path]
      : readdirSync(join(root, path)).flatMap((name) => below(join(path, name)));
  const paths = ["README.md", "LICENSE", ...(manifest.files as string[]).flatMap(below)].sort();
  const files = paths.map((path) => ({
    name: `package/${path.replaceAll(sep, "/")}`,
    data: readFileSync(join(root, path)),
  }));
  const tar = createTar(
    [{ name: "package/package.json", data: JSON.stringify(manifest, null, 2) }, ...files],
    { attrs: { mtime: 0 } },
  );
  return {
    path: `vendor/millrace-${manifest.version}.tgz`,
    bytes: gzipSync(tar),
    devDependencies: Object.fromEntries(
      ["@types/node", "typescript", "vitest"].map((name) => [name, manifest.devDependencies[name]]),
    ),
  };
}
