import { isDeepStrictEqual } from "node:util";
import type { Administration } from "../../runtime/management/management";
import type { EventDefinition } from "../../runtime/model/event";
import type { Source } from "../../runtime/model/source";

/** One import. A dry run makes the same checks, and so must remember what it would have created. */
export interface Run {
  admin: Administration;
  dryRun: boolean;
  /** By id, those of CDF's that are here by now. */
  sources: Map<string, Source>;
  events: Map<string, EventDefinition>;
  /** The endpoint ids of the addresses that SNS must ask to confirm. */
  unconfirmed: Set<string>;
}

export function fieldsThatDiffer(wanted: object, here: object): string[] {
  const values = new Map(Object.entries(here));
  return Object.entries(wanted).flatMap(([name, value]) => (isDeepStrictEqual(value, values.get(name)) ? [] : name));
}

export const leftAsItIs = (fields: string[]): string =>
  `It exists here and differs from CDF's in ${fields.join(", ")}. It is left as it is: change it here if CDF's is right.`;
