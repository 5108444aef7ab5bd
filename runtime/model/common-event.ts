import * as z from "zod";
import { AnyObject, Id, Name, PrincipalValue } from "./fields";
import { type JsonObject, jsonBytes, nestsDeeperThan } from "./json";
import { limits } from "./limits";
import { exactObject } from "./parse";
import { StatedTime } from "./time";

/** Why these attributes are more than one event may carry, if they are. */
export function attributesProblem(attributes: JsonObject): string | undefined {
  if (nestsDeeperThan(attributes, limits.commonEventDepth)) {
    return `It nests deeper than the limit of ${limits.commonEventDepth} levels. Flatten it.`;
  }
  if (jsonBytes(attributes) > limits.commonEventBytes) {
    return "It is over the limit of 512 KB for one event. Send only what rules and templates read.";
  }
  return undefined;
}

const Attributes = AnyObject.superRefine((attributes, context) => {
  const problem = attributesProblem(attributes);
  if (problem) context.addIssue(problem);
});

/** One report about one thing, in the form that `POST /messages` and a direct invocation take. */
export const CommonEvent = exactObject({
  eventSourceId: Id,
  principal: Name,
  principalValue: PrincipalValue,
  attributes: Attributes.nullish().meta({ type: ["object", "null"] }),
  time: StatedTime.nullish(),
  id: z.union([Name, z.number()], { error: "Give text of up to 256 characters, or a number." }).nullish(),
  sourceChangeType: z.enum(["INSERT", "MODIFY", "REMOVE"]).optional(),
}).meta({ id: "CommonEvent" });
export type CommonEvent = z.output<typeof CommonEvent>;
