// The optional dependencies. Each is loaded when a job first needs it.
import { reasonOf, refuse } from "../plan/diagnostics.js";

const PACKAGES = {
  "@aws-sdk/client-s3": { use: "S3", load: () => import("@aws-sdk/client-s3") },
  "@cloudpss/zstd": { use: "zstd compression", load: () => import("@cloudpss/zstd") },
  "hyparquet-writer": { use: "writing Parquet", load: () => import("hyparquet-writer") },
  "lz4-napi": { use: "lz4 compression", load: () => import("lz4-napi") },
  pg: { use: "PostgreSQL", load: async () => (await import("pg")).default },
  snappyjs: { use: "snappy compression", load: async () => (await import("snappyjs")).default },
  "unbzip2-stream": { use: "bzip2 compression", load: async () => (await import("unbzip2-stream")).default },
} as const;

export type PackageName = keyof typeof PACKAGES;
type Package<Name extends PackageName> = Awaited<ReturnType<(typeof PACKAGES)[Name]["load"]>>;

export async function loadPackage<Name extends PackageName>(name: Name): Promise<Package<Name>> {
  const { use, load } = PACKAGES[name];
  try {
    return (await load()) as Package<Name>;
  } catch (error) {
    return refuse("missing-package", `${use} needs the package ${name}: ${reasonOf(error).split("\n")[0]}`, {
      hint: `Install it with \`npm install ${name}\`.`,
    });
  }
}

const CODEC_PACKAGES: Readonly<Record<string, PackageName>> = {
  snappy: "snappyjs",
  lz4: "lz4-napi",
  zstd: "@cloudpss/zstd",
  zstandard: "@cloudpss/zstd",
};

export function compressionPackages(codec: string | undefined): PackageName[] {
  const name = CODEC_PACKAGES[codec?.toLowerCase() ?? ""];
  return name ? [name] : [];
}
