// The options that settle how text spells a value, which CSV and JSON share.
import { choiceKind } from "../options/kinds.js";

export type EpochUnit = "s" | "ms" | "us" | "ns";

export const epochUnitKind = choiceKind<EpochUnit>("s", "ms", "us", "ns");
export const decimalSeparatorKind = choiceKind(".", ",");
export const dateOrderKind = choiceKind("DMY", "MDY");
