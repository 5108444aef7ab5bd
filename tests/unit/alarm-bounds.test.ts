// The exact bounds of an alarm's times and of what it keeps, which the timelines of other files pass by.
import { describe, expect, test } from "vitest";
import { jsonBytes } from "../../runtime/model/json";
import { limits } from "../../runtime/model/limits";
import { asBelieved, believedTime, newestKnown, onClockOf } from "../../runtime/rules/alarm/clocks";
import { afterEdits } from "../../runtime/rules/alarm/edits";
import { isCoveredBy, keep, withinItsShare } from "../../runtime/rules/alarm/kept";
import { isCopy, isLate, keyOf, remembering } from "../../runtime/rules/alarm/novelty";
import { liveRule, meets } from "../../runtime/rules/alarm/rule";
import { step } from "../../runtime/rules/alarm/step";
import { ranOutBefore, timerOf } from "../../runtime/rules/alarm/timer";
import { eventDefinition, NOON, reading, watchEntry } from "../support/factories";
import { under } from "../support/in-memory";

const DAY = 86_400;
const LOW = { food: 1 };
const OK = { phase: "ok" };
const silence = { conditions: undefined, absentFor: "100s" };

const ruleOf = (fields = {}, edits = undefined) => liveRule({ ...eventDefinition(fields), edits }, {}, { min: 50 });
const after = (rule, ...readings) => readings.reduce((alarm, one) => step(alarm, one, rule, one.receivedAt).alarm, OK);
const arriving = (second) => ({ receivedAt: NOON + second * 1000 });

describe("an alarm's memory", () => {
  const rememberingAll = (ids) => ids.reduce((alarm, id) => remembering(keyOf(id), alarm), OK);

  test("holds the last 8 messages, in 12 characters each", () => {
    const alarm = rememberingAll([..."abcdefghi"]);
    expect([..."abi"].map((messageId) => isCopy({ messageId }, alarm))).toEqual([false, true, true]);
    expect(alarm.judged.join("")).toHaveLength(96);
  });

  test("holds a message that came again once, as the newest", () => {
    expect(rememberingAll([..."aba"]).judged).toEqual([keyOf("b"), keyOf("a")]);
  });

  test("takes a reading at the very position of the last change as late", () => {
    expect(isLate(reading(LOW), after(ruleOf(), reading(LOW)))).toBe(true);
  });
});

describe("a clock", () => {
  test("is set wrong from more than 30 days ahead", () => {
    const isWrong = (ms) => believedTime(NOON + ms, NOON).isTimedByArrival;
    expect([isWrong(30 * DAY * 1000), isWrong(30 * DAY * 1000 + 1)]).toEqual([false, true]);
  });

  test("is known by the newer of the kept reading and the last change", () => {
    const [older, newer] = [reading({}, 0), reading({}, 1)];
    expect(newestKnown({ ...OK, latest: older, changedBy: newer })).toBe(newer);
    expect(newestKnown({ ...OK, latest: newer, changedBy: older })).toBe(newer);
  });

  test.each([
    [-1, undefined],
    [0, undefined],
    [1, true],
  ])("far behind was reset only if the reading arrived later: at %is, %s", (second, isReset) => {
    const alarm = after(ruleOf(), reading(LOW));
    expect(asBelieved(reading(LOW, -40 * DAY, arriving(second)), alarm, false).isTimedByArrival).toBe(isReset);
  });

  test.each([
    [15, 40 * DAY - 5],
    [10, 40 * DAY],
    [9, 0],
  ])("that leaps in a reading which arrives at %is moves a hold's start to %is", (second, start) => {
    const pending = after(ruleOf({ for: "1h" }), reading(LOW, 0, arriving(10)));
    const { trigger } = onClockOf(reading(LOW, 40 * DAY, arriving(second)), pending);
    expect(trigger.position.time).toBe(NOON + start * 1000);
  });

  test("that leaps does not move the start of a silence", () => {
    const alarm = after(ruleOf(silence), reading({}));
    const moved = onClockOf(reading({}, 40 * DAY, arriving(1)), alarm);
    expect(timerOf(moved, ruleOf(silence)).dueAt).toBe(timerOf(alarm, ruleOf(silence)).dueAt);
  });
});

describe("a timer", () => {
  const timer = { time: NOON, dueAt: NOON };

  test("of a hold has run out for a reading at its very time", () => {
    expect(ranOutBefore(reading(LOW), timer, { phase: "pending" }, NOON)).toBe(true);
  });

  test("of a silence has run out only once both clocks are past it", () => {
    const ranOut = (second, lateMs) => ranOutBefore(reading({}, second), timer, OK, NOON + lateMs);
    expect([ranOut(0, 1), ranOut(1, 0), ranOut(1, 1)]).toEqual([false, false, true]);
  });

  test("of a silence fires with the last sign of life kept, so that a copy of it ends nothing", () => {
    const rule = ruleOf(silence);
    const { alarm } = step(after(rule, reading({})), undefined, rule, NOON + 200_000);
    expect(alarm).toMatchObject({
      phase: "firing",
      changedBy: { position: { time: NOON } },
      latest: { judgedAt: NOON },
    });
  });

  test("whose reminder is stored already moves on, and the alarm goes on firing", () => {
    const rule = ruleOf({ repeatEvery: "1h" });
    const next = step(after(rule, reading(LOW)), undefined, rule, NOON + 3_600_000, () => true);
    expect(next).toMatchObject({ alarm: { phase: "firing", episode: { remindedAt: NOON + 3_600_000 } } });
    expect(next.occurrences).toEqual([]);
  });
});

test("a good reading whose all-clear is stored already ends the episode, and raises no second one", () => {
  const targets = { sms: "text" };
  const rule = ruleOf({ templates: { text: "Low" }, supportedTargets: targets, resolvedTargets: targets });
  const next = step(after(rule, reading(LOW)), reading({ food: 99 }, 1), rule, NOON, () => true);
  expect([next.alarm.phase, next.occurrences]).toEqual(["ok", []]);
});

test("a removal says nothing to a rule that does not name the type of change", () => {
  expect(meets(ruleOf(), { ...LOW, __sourceChangeType: "REMOVE" })).toBe("unknown");
});

describe("a kept reading", () => {
  const fields = { templates: { text: "{{=it.note}}{{=it.unit}}" } };
  const kept = (attributes) => keep(reading(attributes), ruleOf(fields), NOON);

  test("holds the type of a row's change", () => {
    const attributes = { ...LOW, __sourceChangeType: "INSERT" };
    expect(kept({ ...attributes, other: 1 }).attributes).toEqual(attributes);
  });

  test("is cut only if it is over the limit", () => {
    const note = "x".repeat(limits.keptAttributeBytes - jsonBytes({ note: "" }));
    expect([kept({ note }).isCut, kept({ note: `${note}x` }).isCut]).toEqual([undefined, true]);
  });

  test("keeps the facts, and as much of what the templates name as fits beside them", () => {
    const food = "x".repeat(limits.keptAttributeBytes - 100);
    expect(kept({ food, note: "x".repeat(200), unit: "g" }).attributes).toEqual({ food, unit: "g" });
  });

  test("covers a reading only within the slack, by that reading's own time too", () => {
    const covers = (second) => isCoveredBy(kept(LOW), reading(LOW, second), 10_000, NOON);
    expect([covers(9), covers(10)]).toEqual([true, false]);
  });

  test("leaves an entry within its share untouched", () => {
    const entry = watchEntry("ana", { alarm: after(ruleOf(), reading(LOW)) });
    expect(withinItsShare(entry)).toBe(entry);
  });

  test.each([
    ["100s", "1000s"],
    ["1000s", "100s"],
  ])("is replaced after the shorter slack, when a silence of %s becomes one of %s", (from, to) => {
    const alarm = after(ruleOf({ ...silence, absentFor: from }), reading({}));
    const next = step(alarm, reading({}, 25), ruleOf({ ...silence, absentFor: to }), NOON + 25_000);
    expect(next.alarm.latest.messageId).toBe("message-25");
  });
});

describe("an edit", () => {
  const edits = { conditionsAt: NOON + 1 };

  test.each([[{ conditionsAt: NOON + 1, subjectAt: NOON + 1 }], [{ switchedOnAt: NOON + 1 }]])(
    "of %j costs an alarm that is ok no write",
    (edits) => expect(afterEdits(OK, ruleOf({}, edits))).toBe(OK),
  );

  test("is noted by an alarm that goes on firing", () => {
    const firing = after(ruleOf(), reading(LOW));
    expect(afterEdits(firing, ruleOf({}, edits))).toEqual({ ...firing, ruleVersion: NOON + 1 });
  });

  test.each([
    ["firing", "that was cut and cannot tell", true, under(1, "other")],
    ["ok", "that was cut and does not meet it", true, under(0, "food")],
    ["ok", "that is whole and cannot tell", undefined, under(1, "other")],
  ])("leaves an alarm %s on a reading %s", (phase, _, isCut, conditions) => {
    const firing = after(ruleOf(), reading(LOW));
    const alarm = { ...firing, trigger: { ...firing.trigger, isCut } };
    expect(afterEdits(alarm, ruleOf({ conditions }, edits)).phase).toBe(phase);
  });
});
