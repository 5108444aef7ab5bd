import { afterEach, expect, test, vi } from "vitest";
import * as closing from "../../runtime/delivery/digests/closing";
import * as joining from "../../runtime/delivery/digests/joining";
import * as leaving from "../../runtime/delivery/digests/leaving";
import * as outcomes from "../../runtime/delivery/digests/outcomes";
import * as schedule from "../../runtime/rules/digests/schedule";
import { simulateDigests } from "./digests";

afterEach(() => vi.restoreAllMocks());

async function isCaughtAs(kind: string) {
  for (let seed = 1; seed <= 300; seed++) {
    if ((await simulateDigests(seed)).violations.some((violation) => violation.startsWith(kind))) return true;
  }
  return false;
}

test("a digest that was made in many steps, and whose things have left, ends under heavy faults", async () => {
  expect((await simulateDigests(9115)).violations).toEqual([]);
});

test("it catches a step whose alerts are marked apart from its tally", async () => {
  const { nextStep } = closing;
  vi.spyOn(closing, "nextStep").mockImplementation(async (delivering, ...rest) => {
    const { window, writes } = await nextStep(delivering, ...rest);
    if (window.state.phase !== "closing") return { window, writes };
    await delivering.store.commit(writes);
    return { window, writes: [] };
  });
  expect(await isCaughtAs("lost from digests")).toBe(true);
});

test("it catches a closing that leaves its alerts in the window", async () => {
  const { nextStep } = closing;
  let steps = 0;
  vi.spyOn(closing, "nextStep").mockImplementation(async (...args) => {
    const { window, writes } = await nextStep(...args);
    return { window, writes: window.state.phase === "closing" && steps++ % 2 === 0 ? [] : writes };
  });
  expect(await isCaughtAs("repeated in digests")).toBe(true);
});

test("it catches an alert that joins and leaves the window unwatched", async () => {
  vi.spyOn(joining, "ensureClosing").mockResolvedValue(undefined);
  expect(await isCaughtAs("lost from digests")).toBe(true);
});

test("it catches a window that does not wait for every", async () => {
  const { closingTime } = schedule;
  vi.spyOn(schedule, "closingTime").mockImplementation(({ openedAt }, ...rest) => closingTime({ openedAt }, ...rest));
  expect(await isCaughtAs("hasty digest")).toBe(true);
});

test("it catches an all-clear that does not see what a digest told", async () => {
  vi.spyOn(outcomes, "withDigestOutcome").mockImplementation(async (_, stored, id) => {
    const record = stored.deliveries.get(id);
    return record?.digestId ? { ...stored, deliveries: new Map([[id, { ...record, status: "failed" }]]) } : stored;
  });
  expect(await isCaughtAs("lost from digests")).toBe(true);
});

test("it catches a digest that is retried after all its things have left", async () => {
  vi.spyOn(leaving, "ifAllHaveLeft").mockResolvedValue(undefined);
  expect(await isCaughtAs("sent after leaving")).toBe(true);
});
