// What the messages of Debezium, Canal and Maxwell say.
import { quote } from "../../../plan/diagnostics.js";
import type { ChangelogFormat } from "../../../plan/formats/changelog.js";
import { type Json, type JsonObject, printJson } from "../../../plan/json.js";
import { DataError } from "../../errors.js";
import { compileJavaRegex } from "../../functions/java-regex.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import type { ReaderContext } from "../format.js";
import { debeziumValues } from "./debezium-values.js";

/** An update lacks its old row where the database does not log that. */
export type RowEvent =
  | { readonly kind: "insert"; readonly after: JsonObject }
  | { readonly kind: "update"; readonly before: JsonObject | undefined; readonly after: JsonObject }
  | { readonly kind: "delete"; readonly before: JsonObject }
  | { readonly kind: "truncate" };

export type Interpreter = (message: Json) => RowEvent[];

/** For what is read here and fails on Flink. */
type Departure = (finding: string) => void;

export const FULL_IDENTITY =
  "Give the table a primaryKey, or in PostgreSQL set its REPLICA IDENTITY to FULL.";

export function objectIn(json: Json | undefined, what: string, hint?: string): JsonObject {
  if (json instanceof Map) return json;
  throw new DataError(
    json === undefined || json === null
      ? `${what} is missing.`
      : `${what} is ${quote(printJson(json))}, not an object.`,
    hint,
  );
}

function unknownOperation(message: JsonObject, member: string): never {
  const operation = message.get(member);
  throw new DataError(
    operation === undefined
      ? `the message has no ${quote(member)}.`
      : `the ${member} ${printJson(operation)} is not known.`,
  );
}

function debezium(format: ChangelogFormat, context: ReaderContext, depart: Departure): Interpreter {
  const expectsSchema = format.options.get("debezium-json.schema-include");
  const plainValues = debeziumValues(context, format.json.get("json.epoch-unit"));
  return (json) => {
    const whole = objectIn(json ?? new Map([["payload", null]]), "the message");
    const hasSchema = whole.has("payload") && !whole.has("op");
    const payload = hasSchema ? whole.get("payload") : whole;
    // A tombstone only lets Kafka forget a key that has been deleted.
    if (!payload) {
      depart("this is a tombstone");
      return [];
    }
    if (hasSchema !== expectsSchema) depart(`the message has ${hasSchema ? "a" : "no"} schema`);
    const message = objectIn(payload, '"payload"');
    const row = (member: string, hint?: string): JsonObject =>
      plainValues(
        objectIn(message.get(member), quote(member), hint),
        hasSchema ? whole.get("schema") : undefined,
      );
    switch (message.get("op")) {
      case "c":
      case "r":
        return [{ kind: "insert", after: row("after") }];
      case "u":
        if (!message.get("before")) depart('the update has no "before"');
        return [
          { kind: "update", before: message.get("before") ? row("before") : undefined, after: row("after") },
        ];
      case "d":
        return [
          { kind: "delete", before: row("before", "In PostgreSQL, the table needs a REPLICA IDENTITY.") },
        ];
      case "t":
        return [{ kind: "truncate" }];
      case "m":
        depart("the message has no row");
        return [];
      default:
        return unknownOperation(message, "op");
    }
  };
}

/** For Canal and Maxwell, where `old` has only the columns that an update changed. */
function eventOf(
  kind: "insert" | "update" | "delete",
  data: Json | undefined,
  old: Json | undefined,
): RowEvent {
  const row = objectIn(data, '"data"');
  if (kind === "insert") return { kind, after: row };
  if (kind === "delete") return { kind, before: row };
  return { kind, before: new Map([...row, ...objectIn(old, '"old"')]), after: row };
}

function canal({ options }: ChangelogFormat, _context: ReaderContext, depart: Departure): Interpreter {
  const filters = (["database", "table"] as const).flatMap((member) => {
    const pattern = options.get(`canal-json.${member}.include`);
    return pattern === undefined ? [] : [{ member, regex: compileJavaRegex(`\\A(?:${pattern})\\z`) }];
  });
  return (json) => {
    const message = objectIn(json, "the message");
    const [type, data, old] = ["type", "data", "old"].map((member) => message.get(member));
    if (type === "CREATE" || !filters.every(({ member, regex }) => regex.test(String(message.get(member)))))
      return [];
    // ERASE is DROP TABLE.
    if (type === "TRUNCATE" || type === "ERASE") return [{ kind: "truncate" }];
    if (message.get("isDdl") === true) {
      depart("the message has no row");
      return [];
    }
    if (type !== "INSERT" && type !== "UPDATE" && type !== "DELETE") return unknownOperation(message, "type");
    if (!Array.isArray(data)) throw new DataError('"data" is not a list of rows.');
    const kind = type.toLowerCase() as Lowercase<typeof type>;
    return data.map((row, index) => eventOf(kind, row, Array.isArray(old) ? old[index] : undefined));
  };
}

function maxwell(_format: ChangelogFormat, _context: ReaderContext, depart: Departure): Interpreter {
  return (json) => {
    const message = objectIn(json, "the message");
    const [type, data, old] = ["type", "data", "old"].map((member) => message.get(member));
    if (type === "insert" || type === "update" || type === "delete") return [eventOf(type, data, old)];
    if (!/^(bootstrap-(start|insert|complete)|(database|table)-(create|alter))$/.test(String(type)))
      return unknownOperation(message, "type");
    depart(`the message is a ${type}`);
    return type === "bootstrap-insert" ? [eventOf("insert", data, old)] : [];
  };
}

export function interpreterOf(format: ChangelogFormat, context: ReaderContext): Interpreter {
  const make = { "debezium-json": debezium, "canal-json": canal, "maxwell-json": maxwell }[format.name];
  return make(format, context, (finding) => {
    if (context.isStrict) throw unlikeFlink(finding);
  });
}
