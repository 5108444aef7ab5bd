import { expect, test } from "vitest";
import { policies } from "../../../policy/policies";
import released from "./frozen/mandatory-policies.json";

// A policy with no level of its own would take the level of the pack that a user puts it in.
test("the released policies are mandatory, and each later one is advisory", () => {
  const namesOf = (chosen) => chosen.map(({ name }) => name).sort();
  expect(namesOf(policies.filter(({ enforcementLevel }) => enforcementLevel === "mandatory"))).toEqual(released);
  expect(namesOf(policies.filter(({ enforcementLevel }) => enforcementLevel !== "advisory"))).toEqual(released);
});
