import { afterEach, expect, test, vi } from "vitest";
import * as order from "../../runtime/delivery/order";
import * as throttles from "../../runtime/delivery/throttles";
import * as withholding from "../../runtime/delivery/withholding";
import * as clocks from "../../runtime/rules/alarm/clocks";
import * as dueKey from "../../runtime/rules/alarm/due-key";
import * as edits from "../../runtime/rules/alarm/edits";
import * as notes from "../../runtime/rules/alarm/notes";
import * as rules from "../../runtime/rules/alarm/step";
import * as timers from "../../runtime/rules/alarm/timer";
import * as language from "../../runtime/rules/language";
import * as memory from "../../runtime/rules/memory/recall";
import * as preferences from "../../runtime/rules/preferences";
import * as samples from "../../runtime/rules/samples/take";
import * as readings from "../../runtime/sources/reading";
import { Alerts } from "../../runtime/store/alerts";
import { Counters } from "../../runtime/store/counters";
import { DeadAddresses } from "../../runtime/store/dead-addresses";
import { WatchPages } from "../../runtime/store/watch-pages";
import { simulateMemory } from "./memory";
import { seeded } from "./random";
import { isBare, type Scenario, scenarioOf } from "./scenario";
import { simulate, simulateLongHold } from "./simulate";

afterEach(() => vi.restoreAllMocks());

/** `suits` passes over the scenarios in which a rare fault cannot show. `firstSeed` spares a long search. */
async function isCaughtAs(kind: string, suits = (_: Scenario) => true, firstSeed = 1) {
  for (let seed = firstSeed, tried = 0; tried < 300; seed++) {
    if (!suits(scenarioOf(seeded(seed)))) continue;
    tried++;
    if ((await simulate(seed)).violations.some((violation) => violation.startsWith(kind))) return true;
  }
  return false;
}

const editsAHold = ({ subscribers, edits }: Scenario) =>
  subscribers.some(({ event }) => event.id === "edited" && event.rule.hold) &&
  edits.some(({ edit }) => edit.rule?.hold);

const holdsOnAJumpingClock = ({ subscribers }: Scenario) =>
  subscribers.some(({ event, device }) => event.rule.hold && device.batches[0].readings[0].clockOffset !== undefined);

test("it catches a page write without the version check", async () => {
  const { put } = WatchPages.prototype;
  vi.spyOn(WatchPages.prototype, "put").mockImplementation(function (...args) {
    const { TableName, Item } = put.apply(this, args).Put;
    return { Put: { TableName, Item } };
  });
  expect(await isCaughtAs("no serial order")).toBe(true);
  expect(await isCaughtAs("repeated alert")).toBe(true);
});

test("it catches alerts that are worded without their user's preferences", async () => {
  vi.spyOn(language, "isLocalized").mockReturnValue(false);
  expect(await isCaughtAs("wrong language", ({ quietHours }) => quietHours !== undefined)).toBe(true);
});

test.each([
  ["at each reading", (page) => ({ ...page, wantsSample: { from: 0 } }), "repeated sample"],
  ["never", undefined, "lost sample"],
])("it catches samples that are taken %s", async (_, change, kind) => {
  const { withSample } = samples;
  vi.spyOn(samples, "withSample").mockImplementation((page, ...rest) =>
    change ? withSample(change(page), ...rest) : page,
  );
  expect(await isCaughtAs(kind)).toBe(true);
});

test("it catches a step without the position check", async () => {
  const { step } = rules;
  vi.spyOn(rules, "step").mockImplementation((state, ...rest) => {
    const blind = { ...state, changedBy: undefined, judged: undefined };
    const result = step(blind, ...rest);
    return result.alarm === blind ? { ...result, alarm: state } : result;
  });
  expect(await isCaughtAs("repeated alert")).toBe(true);
});

test.each([
  ["early", 700, "early alert"],
  ["never", Number.NEGATIVE_INFINITY, "lost timer"],
])("it catches timers that go off %s", async (_, aheadMs, kind) => {
  const { step } = rules;
  vi.spyOn(rules, "step").mockImplementation((state, reading, rule, now, wasRaised) =>
    step(state, reading, rule, reading ? now : now + aheadMs, wasRaised),
  );
  expect(await isCaughtAs(kind)).toBe(true);
});

test("it catches a silence that is counted from the last reading kept, not the last that may have come", async () => {
  const { timerOf } = timers;
  vi.spyOn(timers, "timerOf").mockImplementation((alarm, rule) =>
    timerOf({ ...alarm, latest: alarm.latest && { ...alarm.latest, slackMs: 0 } }, rule),
  );
  expect(await isCaughtAs("early alert")).toBe(true);
});

test.each([
  ["every note", () => false, "needless write"],
  ["no note", (stored, next) => notes.isSameTimer(stored, next), "old values"],
])("it catches a hold that stores %s", async (_, isSpare, kind) => {
  vi.spyOn(notes, "isSpareNote").mockImplementation(isSpare);
  const violations = [];
  for (let seed = 1; seed <= 5; seed++) violations.push(...(await simulateLongHold(seed)).violations);
  expect(violations).toContainEqual(expect.stringMatching(`^${kind}`));
});

test("it catches a due key that is later than its timer", async () => {
  vi.spyOn(dueKey, "underStoredKey").mockImplementation((_, entries) =>
    entries.map((entry) => ({ ...entry, dueAt: entry.dueAt && entry.dueAt + 60_000 })),
  );
  expect(await isCaughtAs("lost timer")).toBe(true);
});

test("it catches a recovery that goes on through a relapse", async () => {
  const { step } = rules;
  vi.spyOn(rules, "step").mockImplementation((alarm, ...rest) => {
    const next = step(alarm, ...rest);
    const relapses = alarm.clearSince && next.alarm.phase === "firing" && !next.alarm.clearSince;
    return relapses ? { alarm, occurrences: [] } : next;
  });
  const recovers = ({ subscribers }: Scenario) =>
    subscribers.some(({ event, device }) => event.rule.recover && device.via === "stream");
  expect(await isCaughtAs("short recovery", recovers)).toBe(true);
});

test("it catches a hold that goes on under conditions that it never met", async () => {
  const { afterEdits } = edits;
  vi.spyOn(edits, "afterEdits").mockImplementation((alarm, rule) =>
    afterEdits(alarm, { ...rule, version: rule.switchedOnAt }),
  );
  expect(await isCaughtAs("early alert", editsAHold)).toBe(true);
});

test("it catches a switching on that does not re-arm", async () => {
  const { afterEdits } = edits;
  vi.spyOn(edits, "afterEdits").mockImplementation((alarm, rule) => afterEdits(alarm, { ...rule, switchedOnAt: 0 }));
  const switchesABareRule = (scenario: Scenario) =>
    scenario.edits.some(({ edit }) => edit.enabled) &&
    scenario.subscribers.some(({ event }) => event.id === "edited" && isBare(event.rule));
  expect(await isCaughtAs("no serial order", switchesABareRule, 1384)).toBe(true);
});

test("it catches readings of a reset clock that are taken for late", async () => {
  vi.spyOn(clocks, "asBelieved").mockImplementation((reading) => reading);
  expect(await isCaughtAs("lost")).toBe(true);
});

test("it catches the setting of a clock that counts as time held", async () => {
  vi.spyOn(clocks, "onClockOf").mockImplementation((_, alarm) => alarm);
  expect(await isCaughtAs("early alert", holdsOnAJumpingClock)).toBe(true);
});

test("it catches a reused id that is taken for a copy", async () => {
  const { toReading } = readings;
  vi.spyOn(readings, "toReading").mockImplementation((source, report) =>
    toReading(source, { ...report, messageId: report.messageId.split("@")[0] }),
  );
  expect(await isCaughtAs("lost alert")).toBe(true);
});

async function isCaughtInMemoryAs(kind: string) {
  for (let seed = 1; seed <= 300; seed++) {
    if ((await simulateMemory(seed)).violations.some((violation) => violation.startsWith(kind))) return true;
  }
  return false;
}

test("it catches a memory in which an older value replaces a newer one", async () => {
  const { recall } = memory;
  vi.spyOn(memory, "recall").mockImplementation((known, reading, ...rest) =>
    recall(known, { ...reading, position: { ...reading.position, time: reading.receivedAt } }, ...rest),
  );
  expect(await isCaughtInMemoryAs("denied alarm")).toBe(true);
  expect(await isCaughtInMemoryAs("wrong changes")).toBe(true);
});

test("it catches the newest value of a fact that is passed over because its reading is late", async () => {
  vi.spyOn(clocks, "afterItsEquals").mockImplementation((reading) => reading);
  expect(await isCaughtInMemoryAs("stale alarm")).toBe(true);
});

test("it catches readings of one list that are taken for copies of its first", async () => {
  const { toReading } = readings;
  vi.spyOn(readings, "toReading").mockImplementation((source, report) =>
    toReading(source, { ...report, messageId: report.messageId.replace(/#\d+$/, "") }),
  );
  expect(await isCaughtInMemoryAs("stale alarm")).toBe(true);
});

test("it catches messages that do not wait for their turn", async () => {
  const { turnOf } = order;
  vi.spyOn(order, "turnOf").mockImplementation(async (...args) => ({
    ...(await turnOf(...args)),
    waitsFor: undefined,
  }));
  expect(await isCaughtAs("out of order")).toBe(true);
});

test("it catches mail to a dead address", async () => {
  vi.spyOn(DeadAddresses.prototype, "get").mockResolvedValue(undefined);
  expect(await isCaughtAs("dead address")).toBe(true);
});

test("it catches a message in quiet hours", async () => {
  vi.spyOn(preferences, "quietUntil").mockReturnValue(undefined);
  expect(await isCaughtAs("woken")).toBe(true);
});

test("it catches an all-clear that does not wait for its alert", async () => {
  vi.spyOn(withholding, "withhold").mockResolvedValue(undefined);
  expect(await isCaughtAs("early all-clear")).toBe(true);
});

test("it catches a dispatcher that does not record its sends", async () => {
  vi.spyOn(Alerts.prototype, "recordDelivery").mockResolvedValue(true);
  expect(await isCaughtAs("repeated delivery")).toBe(true);
  expect(await isCaughtAs("lost delivery")).toBe(true);
});

test("it catches a throttle that spends an attempt", async () => {
  vi.spyOn(throttles, "throttleOf").mockReturnValue(undefined);
  const isLongThrottled = ({ subscribers }: Scenario) =>
    subscribers.some(({ addresses }) => addresses.some((address) => address.throttles > 16));
  expect(await isCaughtAs("lost delivery", isLongThrottled)).toBe(true);
});

const hasCaps = ({ caps }: Scenario) => caps !== undefined;
/** Two dispatchers can charge one user at once, for alerts that a stream's batch raises together. */
const sharesACap = ({ caps, subscribers, shards, quietHours }: Scenario) => {
  const addresses = subscribers
    .filter(({ device, event, changes }) => device.via === "stream" && isBare(event.rule) && changes.length === 0)
    .flatMap((one) => one.addresses.filter(({ type }) => caps?.[type]).map(({ to }) => to));
  return shards > 1 && !quietHours && new Set(addresses).size < addresses.length;
};

test("it catches a charge to the cap without the version check", async () => {
  const { charge } = Counters.prototype;
  vi.spyOn(Counters.prototype, "charge").mockImplementation(async function (...args) {
    const writes = await charge.apply(this, args);
    return writes.map?.(({ Update }) => ({ Update: { ...Update, ConditionExpression: undefined } })) ?? writes;
  });
  expect(await isCaughtAs("over the cap", sharesACap, 173_030)).toBe(true);
});

test("it catches a retry that is charged to the cap again", async () => {
  const { charge } = Counters.prototype;
  let charges = 0;
  vi.spyOn(Counters.prototype, "charge").mockImplementation(function (userId, counted, { cost }, cap) {
    return charge.call(this, userId, counted, { id: `charge-${charges++}`, cost }, cap);
  });
  expect(await isCaughtAs("lost delivery", hasCaps)).toBe(true);
});

test("it catches an alert that is stored for another user", async () => {
  const { put } = Alerts.prototype;
  vi.spyOn(Alerts.prototype, "put").mockImplementation(function (alert) {
    return put.call(this, { ...alert, userId: "user-0" });
  });
  expect(await isCaughtAs("wrong user")).toBe(true);
});
