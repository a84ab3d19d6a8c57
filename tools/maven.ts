// Fetches jars with Maven, so that the user's own repository settings apply.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, conda, install } from "./install.js";

function mavenProgram(): string {
  if (spawnSync("mvn", ["--version"]).status === 0) return "mvn";
  return join(
    install("maven", (prefix) => conda(prefix, "maven"), "Install Maven or micromamba."),
    "bin",
    "mvn",
  );
}

function projectOf(artifacts: readonly string[], leftOut: readonly string[]): string {
  const exclusions = leftOut.map(
    (group) => `<exclusion><groupId>${group}</groupId><artifactId>*</artifactId></exclusion>`,
  );
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(":");
    const coordinates = `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
    return `<dependency>${coordinates}${leftOut.length > 0 ? `<exclusions>${exclusions.join("")}</exclusions>` : ""}</dependency>`;
  });
  return `<project>
    <modelVersion>4.0.0</modelVersion>
    <groupId>millrace</groupId><artifactId>jars</artifactId><version>1</version>
    <dependencies>${dependencies.join("\n")}</dependencies>
  </project>`;
}

/** Gives a class path entry for the artifacts, each written `group:name:version`. `leftOut` has the groups of dependencies to do without. */
export function mavenJars(
  name: string,
  artifacts: readonly string[],
  leftOut: readonly string[] = ["*"],
): string {
  const project = projectOf(artifacts, leftOut);
  const version = `${name}-${createHash("sha256").update(project).digest("hex").slice(0, 8)}`;
  const folder = install(
    version,
    (prefix) => {
      const file = join(CACHE, `${version}.pom.xml`);
      mkdirSync(CACHE, { recursive: true });
      writeFileSync(file, project);
      const goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", `-DoutputDirectory=${prefix}`];
      return [[mavenProgram(), "--batch-mode", "--quiet", "--file", file, ...goal]];
    },
    "Maven could not fetch its jars.",
  );
  return join(folder, "*");
}
