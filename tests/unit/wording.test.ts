// What the API tells people about a rule, word for word.
import { describe, expect, test } from "vitest";
import { dryRun } from "../../runtime/rules/dry-run";
import { inWords, traceEvent } from "../../runtime/rules/explain";
import { reasonsMuted } from "../../runtime/rules/muting";
import { sinceOf, summaryOf } from "../../runtime/rules/status";
import { eventDefinition, NOON, reading } from "../support/factories";

const leaf = (operator, value, fact = "food") => ({ fact, operator, value });
const traced = (one, facts, parameters = {}) => traceEvent({ conditions: { all: [one] } }, facts, parameters)[0];

describe("a traced leaf", () => {
  test.each([
    ["equal", 5, [5, "is 5"], [6, "is not 5"]],
    ["notEqual", 5, [6, "is not 5"], [5, "is 5"]],
    ["lessThan", 5, [4, "is below 5"], [5, "is not below 5"]],
    ["lessThanInclusive", 5, [5, "is at most 5"], [6, "is above 5"]],
    ["greaterThan", 5, [6, "is above 5"], [5, "is not above 5"]],
    ["greaterThanInclusive", 5, [5, "is at least 5"], [4, "is below 5"]],
    ["in", [5], [5, "is one of [5]"], [6, "is not one of [5]"]],
    ["notIn", [5], [6, "is not one of [5]"], [5, "is one of [5]"]],
    ["contains", 5, [[5], "contains 5"], [[6], "does not contain 5"]],
    ["doesNotContain", 5, [[6], "does not contain 5"], [[5], "contains 5"]],
  ])("with %s says what is so, whether it is met or not", (operator, value, met, unmet) => {
    for (const [[food, words], verdict] of [
      [met, "met"],
      [unmet, "not met"],
    ]) {
      const { text } = traced(leaf(operator, value), { food });
      expect(text).toBe(`food is ${JSON.stringify(food)}, which ${words}, so this is ${verdict}.`);
    }
  });

  test.each([
    [leaf("changed", true), { food: 1, __old: { food: 2 } }, "food has changed, so this is met."],
    [
      leaf("changed", true),
      { food: 1 },
      "The reading has no earlier value of food, so it is unknown whether food has changed.",
    ],
    [
      leaf("lessThan", { fact: "low" }),
      { food: 1, low: "n/a" },
      'food is 1, which cannot be compared with "n/a", so it is unknown whether food is below low ("n/a").',
    ],
    [
      leaf("lessThan", "$min"),
      { food: 1 },
      "food is 1, which cannot be compared with nothing, so it is unknown whether food is below nothing.",
    ],
  ])("explains %j on %j", (one, facts, text) => expect(traced(one, facts).text).toBe(text));

  test("quotes at most 120 characters of a value", () => {
    const quoted = (food) => /^food is (.*), which/.exec(traced(leaf("equal", "a"), { food }).text)[1];
    expect(quoted("x".repeat(118))).toBe(`"${"x".repeat(118)}"`);
    expect(quoted("x".repeat(119))).toBe(`"${"x".repeat(119)}...`);
    expect(quoted(["x".repeat(200)])).toBe(`["${"x".repeat(118)}...`);
  });

  test("cuts a large fact on either side, and shows the rule's own value whole", () => {
    const [large, cut] = ["x".repeat(5000), `"${"x".repeat(119)}...`];
    expect(traced(leaf("equal", { fact: "low" }), { food: large, low: large })).toMatchObject({
      actual: cut,
      value: cut,
    });
    expect(traced(leaf("equal", large), { food: "a" })).toMatchObject({ actual: "a", value: large });
  });

  test("says where in the event it is", () => {
    const event = { conditions: { all: [leaf("equal", 1)] }, clearWhen: { any: [{ all: [leaf("equal", 2)] }] } };
    expect(traceEvent(event, {}, {}).map(({ path }) => path)).toEqual(["conditions.all[0]", "clearWhen.any[0].all[0]"]);
  });
});

test("conditions in words have no brackets around a lone leaf, and hold for any reading if empty", () => {
  expect(inWords({ all: [{ any: [leaf("equal", 1)] }] }, {})).toBe("food is 1");
  expect(inWords({ all: [] }, {})).toBe("any reading comes");
});

describe("a dry run", () => {
  const run = (fields, attributes) => dryRun(eventDefinition(fields), reading(attributes), { min: 50 });
  const saying = (text) => ({ templates: { text }, supportedTargets: { sms: "text" } });

  test("shows the messages only if the conditions are met", () => {
    const fields = saying("{{=it.__kind}} for {{=it.userId}}: {{=it.food}}");
    expect(run(fields, { food: 1 })).toEqual({
      result: true,
      summary: "The conditions are met, so it would alert, unless it is already firing.",
      trace: [expect.objectContaining({ actual: 1, value: 50, result: true })],
      messages: { text: "fired for test: 1" },
    });
    const { summary, messages } = run(fields, { food: 99 });
    expect([summary, messages]).toEqual(["The conditions are not met, so the reading would not alert.", {}]);
  });

  test("of an event that alerts on every match knows no firing", () => {
    const { summary } = run({ disableAlertThreshold: true }, { food: 1 });
    expect(summary).toBe("The conditions are met, so the reading would alert.");
  });

  test("names each template that fails", () => {
    const text = "{{=it.log}}{{=it.log}}";
    const fields = { templates: { subject: text, text }, supportedTargets: { sms: "text" } };
    expect(run(fields, { food: 1, log: "x".repeat(40_000) }).summary).toMatch(
      /firing\. The template "subject" fails: .*\. The template "text" fails: .*64 KB/,
    );
  });

  test("judges a removal only by a rule that names the type of change", () => {
    const removal = { food: 1, __sourceChangeType: "REMOVE" };
    expect(run({}, removal)).toEqual({ result: "unknown", summary: expect.any(String), trace: [], messages: {} });
    const conditions = { all: [leaf("exists", true), leaf("equal", "REMOVE", "__sourceChangeType")] };
    expect(run({ conditions }, removal).result).toBe(true);
  });
});

describe("an alarm's status", () => {
  const [noon, one] = ["2026-05-04T12:00:00.000Z", "2026-05-04T13:00:00.000Z"];
  const kept = { position: { time: NOON } };
  const timer = { dueAt: Date.parse(one) };
  const silence = { conditions: undefined, absentFor: "1h" };
  const ok = { phase: "ok", armedAt: NOON };
  const pending = { phase: "pending", trigger: kept };
  const firing = { phase: "firing", episode: { firedAt: NOON } };
  const fired = `It fired at ${noon}, and will not fire again before`;

  test.each([
    [
      "armed",
      [ok, {}],
      `It has been armed since ${noon}, and alerts when food is below 50. No reading since then has met that.`,
    ],
    [
      "counting a silence",
      [ok, silence, timer],
      `It has been armed since ${noon}, and alerts when no reading has come for 1h. If none comes, the alert is due at ${one}.`,
    ],
    [
      "pending",
      [pending, { for: "1h" }, timer],
      `It alerts when food is below 50, and that has lasted 1h. That is so now, but not for long enough: if it stays so, the alert is due at ${one}.`,
    ],
    ["firing", [firing, {}], `${fired} it is no longer so that food is below 50.`],
    ["silent", [firing, silence], `${fired} a reading comes.`],
    ["reminding", [firing, silence, timer], `${fired} a reading comes. A reminder is due at ${one}.`],
    [
      "acknowledged",
      [{ ...firing, episode: { firedAt: NOON, acknowledged: true } }, silence],
      `${fired} a reading comes. It was acknowledged.`,
    ],
    ["without a state", [ok, { disableAlertThreshold: true }], "It alerts on every reading when food is below 50."],
  ])("is told when it is %s", (_, [alarm, fields, next], words) => {
    expect(summaryOf(alarm, eventDefinition(fields), { min: 50 }, next)).toBe(words);
  });

  test("dates from what began the phase", () => {
    const alarms = [ok, { phase: "ok", changedBy: kept }, pending, firing, { phase: "ok" }];
    expect(alarms.map(sinceOf)).toEqual([NOON, NOON, NOON, NOON, undefined]);
  });
});

describe("a muted subscription", () => {
  const on = { enabled: true };
  const reasons = (changes) => reasonsMuted({ subscription: on, event: on, source: on, ...changes }, NOON);

  test("has each reason named", () => {
    const off = { enabled: false };
    expect(reasons({ subscription: { ...off, snoozedUntil: NOON + 1 }, event: off, source: off })).toEqual([
      "The subscription is disabled.",
      "The event is disabled.",
      "The event source is disabled.",
      "The subscription is snoozed until 2026-05-04T12:00:00.001Z.",
    ]);
    expect(reasons({ subscription: { ...on, snoozedUntil: NOON } })).toEqual([]);
  });

  test.each([
    { subscription: undefined },
    { event: undefined },
    { source: undefined },
    { event: { ...on, deleting: true } },
    { source: { ...on, deleting: true } },
  ])("counts as deleted with %o", (changes) => expect(reasons(changes)).toEqual(["The subscription was deleted."]));
});
