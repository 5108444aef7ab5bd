import { beforeAll, describe, expect, test } from "vitest";
import released from "./frozen/runs.json";
import { runProgramsAgainst } from "./runs";

let today: Awaited<ReturnType<typeof runProgramsAgainst>>;

beforeAll(async () => {
  today = await runProgramsAgainst(process.cwd());
}, 180_000);

describe.each(Object.entries(released))("%s", (name, { outputs, resources }) => {
  test("runs, and exports what it did", () => {
    expect(today[name].error).toBeUndefined();
    expect(today[name].outputs).toEqual(expect.arrayContaining(outputs));
  });

  if (Object.keys(resources).length === 0) return;

  test("neither deletes nor replaces a resource that holds data", () => {
    const successorOf = (old: string) =>
      today[name].resources?.find(({ urn, aliases }) => urn === old || aliases.includes(old));
    const kept = Object.keys(resources).map((urn) => [urn, successorOf(urn)?.inputs ?? "deleted"]);
    expect(Object.fromEntries(kept)).toEqual(resources);
  });
});
