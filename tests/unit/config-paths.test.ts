import { expect, test } from "vitest";
import { readAssignment, withPaths } from "../../local/config-paths";

const base = { protect: false, users: { issuer: "here", audience: ["app"] } };
const configWith = (...assignments) => withPaths(base, Object.fromEntries(assignments.map(readAssignment)));

test("each assignment sets one key, and the last for a key wins", () => {
  expect(
    configWith("users.on=false", "users.on=true", "users.limits.sms=5", 'a.b=["x"]', "a.c=k=v", "protect=null"),
  ).toEqual({
    users: { ...base.users, on: true, limits: { sms: 5 } },
    a: { b: ["x"], c: "k=v" },
  });
});

test.each([
  ["users", "It needs a path and a value"],
  ["users.issuer=", "It needs a path and a value"],
  ["=1", "It needs a path and a value"],
  ["users..issuer=1", "It is not a path"],
  ["users.audience[0]=a", "give a list whole"],
  ["users.audience=[a,b]", "The value is not JSON"],
  ["protect.all=true", "protect is false, which has no keys"],
])("%s is refused", (assignment, reason) => expect(() => configWith(assignment)).toThrow(reason));
