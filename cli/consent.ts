// The losses that the flags of a command allow.
import { checkConsents } from "../plan/state/consent.js";
import type { Arguments } from "./arguments.js";

export function allowedBy(args: Arguments): ReturnType<typeof checkConsents> {
  return checkConsents(args.values("allow").flatMap((words) => words.split(",")));
}
