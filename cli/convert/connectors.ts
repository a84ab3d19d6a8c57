// A table's options as the SDK's connector and format.

import type { Options } from "../../compiler/sql/syntax/statement-tree.js";
import { Refusal } from "../../plan/diagnostics.js";
import * as sdk from "../../sdk/index.js";
import { dataIn } from "../../sdk/steps.js";
import { key } from "../source-text.js";
import { bracketed } from "./code.js";

const FORMATS: Readonly<Record<string, (options: never) => unknown>> = {
  csv: sdk.csv,
  json: sdk.json,
  raw: sdk.raw,
  "debezium-json": sdk.debeziumJson,
  "canal-json": sdk.canalJson,
  "maxwell-json": sdk.maxwellJson,
};

const camelCase = (name: string): string =>
  name.replace(/[-.](.)/g, (_, letter: string) => letter.toUpperCase());

/** With `env` and `secret` in place of their placeholders. */
function stringText(text: string): string {
  const parts = text.split(/\$\{(env|secret):(\w+)\}/);
  if (parts.length === 1) return JSON.stringify(text);
  if (parts.length === 4 && parts[0] === "" && parts[3] === "") return `${parts[1]}("${parts[2]}")`;
  const piece = (part: string, index: number): string =>
    [JSON.stringify(part).slice(1, -1).replace(/[`$]/g, "\\$&"), `\${${part}(`, `"${part}")}`][index % 3]!;
  return `\`${parts.map(piece).join("")}\``;
}

export function rawOptionsText(options: Options): string {
  return bracketed(
    "{",
    [...options].map(([name, text]) => name !== "connector" && `${key(name)}: ${stringText(text)}`),
  );
}

/**
 * The members that make `describe` give these options, or undefined if one has none. The SDK names a member after the end
 * of its option, so each such name is tried.
 */
function membersFor(
  options: readonly (readonly [string, string])[],
  describe: (members: object) => Options,
): string[] | undefined {
  const gives = (member: string, name: string, text: string): boolean => {
    try {
      return describe({ [member]: text }).get(name) === text;
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  };
  const members = options.map(([name, text]) => {
    const words = name.split(".");
    const member = [words, words.slice(1), words.slice(1, -1)]
      .map((own) => camelCase(own.join(".")))
      .find((own) => own !== "" && gives(own, name, text));
    const isNumber = /^(skipLines|maxDepth)$/.test(member ?? "");
    const isFlag = /^(true|false)$/.test(text) && !/Literal$|^path$|Identifier$/.test(member ?? "");
    return member && `${member}: ${isNumber || isFlag ? text : stringText(text)}`;
  });
  return members.includes(undefined) ? undefined : (members as string[]);
}

const called = (name: string, members: readonly string[]): string =>
  `${name}(${members.length > 0 ? bracketed("{", members) : ""})`;

/** Undefined where only `connector` can say it. */
export function typedConnectorText(options: Options): string | undefined {
  const [name, format = ""] = [options.get("connector"), options.get("format")];
  const rest = [...options].filter(([own]) => own !== "connector" && own !== "format");
  const optionsOf = (connector: unknown): Options => dataIn(connector, "connector")!.options;
  if (name === "blackhole") return rest.length === 0 ? "blackhole()" : undefined;
  if (name === "print") {
    const members = membersFor(rest, (given) => optionsOf(sdk.print(given)));
    return members && called("print", members);
  }
  if (name !== "filesystem" || !Object.hasOwn(FORMATS, format)) return undefined;
  const isOfFormat = ([own]: readonly [string, string]): boolean => own.startsWith(`${format}.`);
  const hasHeader = /^true$/i.test(options.get("csv.header") ?? "");
  const ofFormat = membersFor(
    rest.filter((option) => isOfFormat(option) && !(hasHeader && option[0] === "csv.header")),
    (given) => dataIn(FORMATS[format]!(given as never), "format")!.options,
  );
  const own = membersFor(
    rest.filter((option) => !isOfFormat(option)),
    (given) => optionsOf(sdk.filesystem({ path: "", format: sdk.csv(), ...given })),
  );
  return (
    own &&
    ofFormat &&
    called("filesystem", [
      ...own,
      `format: ${called(camelCase(format), [...(hasHeader ? ["header: true"] : []), ...ofFormat])}`,
    ])
  );
}
