import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The nearest folder, from `start` upward, that has a package.json. */
export function nearestPackage(start: string): string | undefined {
  if (existsSync(join(start, "package.json"))) return start;
  return dirname(start) === start ? undefined : nearestPackage(dirname(start));
}

function ownPackage(): string | undefined {
  return nearestPackage(dirname(fileURLToPath(import.meta.url)));
}

/** Where millrace itself is installed. */
export function packageRoot(): string {
  return ownPackage()!;
}

/** A file that goes with the runtime. Undefined where the runtime has been bundled into another program. */
export function builtFile(name: string): string | undefined {
  const path = join(ownPackage() ?? "", "dist", `millrace-${name}`);
  return ownPackage() !== undefined && existsSync(path) ? path : undefined;
}
