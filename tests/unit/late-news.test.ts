import { expect, test } from "vitest";
import { withhold } from "../../runtime/delivery/withholding";
import { comparePositions } from "../../runtime/model/reading";
import { alertIdOf } from "../../runtime/rules/alerts";
import { step } from "../../runtime/rules/step";
import { liveRule, timerOf } from "../../runtime/rules/timers";
import { batchOf } from "../../runtime/sources/formats";
import { eventDefinition, iotMessage, NOON, reading, topicSource, watchEntry } from "../support/factories";

test("two messages with the same time of their own keep the order in which AWS received them", () => {
  const source = topicSource({ principalValue: "topic(2)" }, { timeAttribute: "at" });
  const [first, second] = [200, 700].map((ms) => {
    const message = iotMessage({ at: NOON / 1000 }, { receivedAt: NOON + ms });
    return batchOf(message, { now: NOON + 5000, requestId: "r" })
      .records[0].open()
      .read(source).position;
  });
  expect([first.time, second.time]).toEqual([NOON, NOON]);
  expect(comparePositions(first, second)).toBe(-1);
});

test.each([
  { name: "restarts a hold from a newer reading that matched", newer: { food: 10 }, dueAtSecond: 361 },
  { name: "ends a hold that no newer reading has confirmed", newer: {}, dueAtSecond: undefined },
])("a late recovery $name", ({ newer, dueAtSecond }) => {
  const rule = liveRule(eventDefinition({ for: "5m" }), {}, { min: 50 });
  let { state } = watchEntry();
  for (const next of [reading({ food: 10 }, 0), reading(newer, 61), reading({ food: 90 }, 60)]) {
    state = step(state, next, rule, next.position.time).state;
  }
  expect(timerOf(state, rule)?.dueAt).toBe(dueAtSecond && NOON + dueAtSecond * 1000);
});

test.each([
  { name: "is dropped once its all-clear has passed", resolvedTargets: { sms: "t" }, status: "suppressed" },
  { name: "is sent while it still fires", resolvedTargets: { sms: "t" }, episode: { cause: "m" } },
  { name: "is sent if the event has no all-clear" },
])("a redriven alert $name", async ({ resolvedTargets, episode, status }) => {
  const event = eventDefinition({ templates: { t: "x" }, supportedTargets: { sms: "t" }, resolvedTargets });
  const alert = { kind: "fired", alertId: alertIdOf("s", { kind: "fired", cause: "m" }) };
  const context = { alert, event, subscription: { id: "s", enabled: true }, source: { enabled: true } };
  const store = { pages: { entriesOf: async () => [{ state: { episode } }] } };
  const delivery = { context, target: { type: "sms", phoneNumber: "+12065550100" } };
  const withheld = await withhold({ store, clock: { now: () => NOON } }, delivery, "x", { deadLettered: true });
  expect(withheld?.status).toBe(status);
});
