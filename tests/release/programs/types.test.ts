import { beforeAll, expect, test } from "vitest";
import released from "./frozen/members.json";
import { compileAgainst } from "./types";

let errors: string[];
let members: Record<string, boolean>;

beforeAll(() => {
  const compiled = compileAgainst(process.cwd());
  [errors, members] = [compiled.errors(), compiled.members()];
}, 180_000);

test("the released programs compile", () => expect(errors).toEqual([]));

test("each released export, argument and output is still there", () => {
  expect(Object.keys(released).filter((name) => !(name in members))).toEqual([]);
});

test("no argument is required that was not", () => {
  const isArgument = (name: string) => /^\S+ (\w+Args|\w+Options|Transforms|RuleTest)\./.test(name);
  const needed = Object.keys(members).filter(
    (name) => isArgument(name) && members[name] && name.replace(/\.[^.]+$/, "") in released && !released[name],
  );
  expect(needed).toEqual([]);
});
