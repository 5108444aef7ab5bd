import { expect, test } from "vitest";
import { simulate, simulateMany } from "./simulate";

test("the promises hold under every kind of fault", async () => {
  const { totals, violations } = await simulateMany(1, 100);
  expect(violations).toEqual([]);
  const faults = ["throttle", "unprocessed", "conflict", "lostAnswer", "crash", "copy", "hurry", "duplicate", "change"];
  expect(Object.keys(totals)).toEqual(expect.arrayContaining([...faults, "alert", "send", "retryBatch", "deadLetter"]));
  expect(Object.keys(totals)).toEqual(
    expect.arrayContaining(["sweep", "reminder", "resolved", "release", "throttledSend"]),
  );
  expect(Object.keys(totals)).toEqual(expect.arrayContaining(["edit", "switch", "jumpingClock", "reusedIds"]));
});

test("they hold after a crash before and after each call of a schedule", async () => {
  // The first short schedule that has a change, a delivery and a retry.
  const suits = ({ steps, tally }) => steps < 200 && tally.change && tally.send && tally.retryBatch;
  let seed = 1;
  while (!suits(await simulate(seed))) seed++;
  const { steps } = await simulate(seed);
  for (let step = 0; step < steps; step++) {
    expect((await simulate(seed, step)).violations, `seed ${seed}, step ${step}`).toEqual([]);
  }
});

test("a seed replays exactly", async () => {
  for (const seed of [1, 2, 3]) expect(await simulate(seed)).toEqual(await simulate(seed));
});
