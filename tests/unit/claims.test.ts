import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { callerOf } from "../../runtime/api/authorization";
import { namesIn, readClaims } from "../../runtime/api/claims";

const bearer = (claims) => `Bearer e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.c2ln`;

test.each([
  [
    ["a b", 7, null, ["c"]],
    ["a b", "7"],
  ],
  ["a, b", ["a", "b"]],
  ["a b", ["a b"]],
  ['["a b","c,d"]', ["a b", "c,d"]],
  ["[1, 2]", ["1", "2"]],
  ["[1e3]", ["1e3"]],
  ["[12345678901234567890]", ["12345678901234567890"]],
  [7, ["7"]],
  ["[]", []],
  ['["a" b]', []],
  [{ a: true }, []],
  ["[a b]", "ambiguous"],
])("a claim that was written as %j names %j", (things, names) => {
  expect(namesIn({ claims: {}, tokenClaims: { things } }, "things")).toEqual(names);
});

test.each([
  ["[a]", ["a"]],
  ["a b", ["a b"]],
  [["a b"], ["a b"]],
  ["[]", []],
  [undefined, []],
  ["[a b]", "ambiguous"],
  ["[a,b]", "ambiguous"],
  ["a,b", "ambiguous"],
  ['["a"]', "ambiguous"],
])("a claim that was only passed as %j names %j", (things, names) => {
  expect(namesIn({ claims: { things } }, "things")).toEqual(names);
});

test("through an HTTP API, a list grants its own names with the token, and no others without it", () => {
  const name = fc.string({ unit: fc.constantFrom(...'a7 ,"[]é'), minLength: 1, maxLength: 5 });
  const property = fc.property(fc.array(name, { maxLength: 3 }), (things) => {
    const claims = { sub: "kim", things: `[${things.join(" ")}]` };
    expect(namesIn(readClaims(claims, [bearer({ sub: "kim", things })]), "things")).toEqual(things);
    expect([things, "ambiguous"]).toContainEqual(namesIn(readClaims(claims, []), "things"));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

describe("the token in the header", () => {
  const passed = { sub: "kim", role: "guest", exp: "1.8e+09", verified: "true", things: "[a]" };
  const written = { sub: "kim", role: "guest", exp: 1_800_000_000, verified: true, things: ["a"] };

  test.each([bearer(written), bearer(written).slice(7), bearer(written).replace("Bearer", "bearer")])(
    "gives each claim its type",
    (header) => expect(readClaims(passed, [header, header])).toEqual({ claims: passed, tokenClaims: written }),
  );

  test.each([[[bearer({ ...written, sub: "lee" })]], [["Bearer a.b.c"]], [["Basic a2lt"]], [[bearer([])]], [[]]])(
    "is not believed in %j",
    (headers) => expect(readClaims(passed, headers)).toEqual({ claims: passed }),
  );

  test.each([7, ["a", "7"], ["7", {}], "7"])("cannot add a claim, or change one to %j", (things) => {
    const { tokenClaims } = readClaims(passed, [bearer({ sub: "kim", role: "admin", isStaff: true, things })]);
    expect(tokenClaims).toEqual({ sub: "kim" });
  });

  const callerWith = (sub, asPassed) =>
    callerOf({ for: "user" }, { by: "token", ...readClaims({ sub: asPassed }, [bearer({ sub })]) });

  test("may have a number for its subject", () => expect(callerWith(7, "7").id).toBe("7"));

  test.each([
    [["kim"], "kim"],
    [["kim"], "[kim]"],
    [{ a: 1 }, "map[a:1]"],
    [true, "true"],
  ])("may not have the subject %j, which is passed as %j", (sub, asPassed) => {
    expect(() => callerWith(sub, asPassed)).toThrow(expect.objectContaining({ kind: "forbidden" }));
  });
});

test.each(["docs/api.md", "components/processor/user-api.ts"])(
  "the canSubscribe of %s grants only one's own",
  (file) => {
    const [example] = /\(\{ userId, principalValue \}\) => .*/.exec(readFileSync(file, "utf8"));
    const canSubscribe = new Function(`return ${example}`)();
    const users = ["ann", "ann-marie", "ann:marie", "ann:", "an"];
    for (const owner of users) {
      expect(users.filter((userId) => canSubscribe({ userId, principalValue: `${owner}:bowl-7` }))).toEqual([owner]);
    }
    expect(canSubscribe({ userId: "ann", principalValue: "anna" })).toBe(false);
  },
);
