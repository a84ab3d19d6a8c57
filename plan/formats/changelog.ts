// The JSON messages of Debezium, Canal and Maxwell.
import { booleanKind, type OptionDeclarations, Options, textKind } from "../options/kinds.js";
import type { FormatDeclaration } from "./declaration.js";
import { type JsonOptions, jsonOptions, jsonTraits } from "./json.js";

/** The options that a changelog format has beyond those of JSON. */
const changelogOptions = {
  "debezium-json.schema-include": { kind: booleanKind, default: "false" },
  "canal-json.database.include": { kind: textKind },
  "canal-json.table.include": { kind: textKind },
} as const satisfies OptionDeclarations;

export interface ChangelogFormat {
  readonly name: "debezium-json" | "canal-json" | "maxwell-json";
  readonly options: Options<typeof changelogOptions>;
  /** How the rows inside its messages are spelt. */
  readonly json: JsonOptions;
}

function changelogFormat(name: ChangelogFormat["name"], given: ReadonlyMap<string, string>): ChangelogFormat {
  const shared = Object.entries(jsonOptions).filter(([key]) => !/fail-on-missing|decode|multiline/.test(key));
  const renamed = Object.fromEntries(
    shared.map(([key, declaration]) => [key.replace("json", name), declaration]),
  );
  const options = new Options({ ...renamed, ...changelogOptions }, given);
  const forJson = [...given]
    .filter(([key]) => key in renamed)
    .map(([key, value]) => [key.replace(name, "json"), value] as const);
  return {
    name,
    options,
    json: new Options(jsonOptions, new Map([...forJson, ["json.decode.json-parser.enabled", "false"]])),
  };
}

export function changelog(name: ChangelogFormat["name"]): FormatDeclaration<ChangelogFormat> {
  return { ...jsonTraits(name), isChangelog: true, parse: (given) => changelogFormat(name, given) };
}
