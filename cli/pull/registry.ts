import { concerning, reasonOf, refuse } from "../../plan/diagnostics.js";
import type { AvroSchema } from "../../plan/formats/avro-schema.js";
import { DataError } from "../../runtime/errors.js";
import { askRegistry } from "../../runtime/formats/avro/registry.js";
import { parseAvroSchema, Schemas } from "../../runtime/formats/avro/schemas.js";
import { columnsOfSchema } from "../../runtime/formats/avro/types.js";
import { literal, typeText } from "../source-text.js";
import type { PulledTable, Source } from "./module-text.js";

const SUFFIX = "-value";

interface Version {
  readonly schema: string;
  readonly schemaType?: string;
  readonly references?: readonly unknown[];
}

/** A table for each topic whose values have a schema, under the usual naming of subjects. */
export async function registrySource(address: string): Promise<Source> {
  const url = new URL(address);
  const account = url.username
    ? decodeURIComponent(`${url.username}:${url.password}`)
    : process.env.REGISTRY_USER;
  const options = new Map([["avro-confluent.url", url.origin + url.pathname]]);
  if (account) options.set("avro-confluent.basic-auth.user-info", account);
  const subjects = await askRegistry<unknown>({ options }, "/subjects", "list the subjects");
  if (!Array.isArray(subjects)) return refuse("bad-argument", `${url.origin} is no schema registry.`);
  const format = `avroConfluent({ url: env("REGISTRY")${account ? ', userInfo: secret("REGISTRY_USER")' : ""} })`;
  return {
    names: subjects
      .flatMap((subject: string) => (subject.endsWith(SUFFIX) ? subject.slice(0, -SUFFIX.length) : []))
      .sort(),
    variables: ["BROKERS", "REGISTRY", ...(account ? ["REGISTRY_USER"] : [])],
    async describe(topic) {
      const path = `/subjects/${encodeURIComponent(topic + SUFFIX)}/versions/latest`;
      const {
        schema,
        schemaType = "AVRO",
        references = [],
      } = await askRegistry<Version>({ options }, path, `fetch the schema of ${topic}`);
      return concerning(`the topic ${topic}`, () => {
        if (schemaType !== "AVRO" || references.length > 0)
          refuse(
            "unsupported",
            `a schema ${references.length > 0 ? "that refers to others" : `in ${schemaType}`} is not supported.`,
          );
        return {
          name: topic.replaceAll(".", "_"),
          ...described(schema),
          connector: `kafka({\n    bootstrapServers: env("BROKERS"),\n    topic: ${literal(topic)},\n    format: ${format},\n  })`,
        };
      });
    },
  };
}

function described(text: string): Pick<PulledTable, "columns" | "comment"> {
  try {
    const schema = parseAvroSchema(text);
    const schemas = new Schemas(schema);
    const record = schemas.definitionOf(schemas.root)!;
    const docOf = (part: object): string | undefined => (part as { doc?: string }).doc;
    const columns = columnsOfSchema(schema).map(({ name, type }, index) => {
      const field = record.fields![index]!;
      const branches = ([field.type].flat() as AvroSchema[])
        .map((own) => schemas.definitionOf(own))
        .filter((own) => own?.type !== "null");
      const symbols = branches.length === 1 && branches[0]?.type === "enum" ? branches[0].symbols : undefined;
      const own = symbols && `t.enum([${symbols.map(literal).join(", ")}])`;
      return {
        name,
        type: own ? typeText(type).replace("t.string()", () => own) : typeText(type),
        comment: docOf(field),
      };
    });
    return { columns, comment: docOf(record) };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return refuse("unsupported", reasonOf(error), { hint: error.hint });
  }
}
