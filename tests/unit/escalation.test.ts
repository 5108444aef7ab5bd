import { describe, expect, test } from "vitest";
import { targetFromCdf } from "../../runtime/model/cdf";
import { parseTarget, TargetType } from "../../runtime/model/target";
import { DOWN, failingTimes, HOUR, MINUTE, SMS, subscribed, WEBHOOK } from "../support/dispatcher";

const [LOW, FINE] = [10, 90];
const UNTOLD = "suppressed: The alert itself was not sent to this target.";
const before = (cause) => `suppressed: ${cause} before it was escalated to this target.`;

/** The SMS target is escalated to, and the webhook is told at once. The alarm has just fired. */
async function fired({ after = "15m", ...options } = {}) {
  const it = await subscribed({ targets: [{ ...SMS, after }, WEBHOOK], ...options });
  await it.report(LOW);
  await it.pass(0);
  return it;
}

describe("the wait", () => {
  test.each([
    ["5s", 5000, 0],
    ["15m", 15 * MINUTE, 1],
  ])("of %s ends on time, and the all-clear follows at once", async (after, ms, jobs) => {
    const it = await fired({ after });
    expect([...it.tables.items.config.values()].filter(({ sk }) => sk === "type:J")).toHaveLength(jobs);
    await it.pass(ms - 1);
    expect(it.got).toEqual({ sms: [], webhook: ["fired 10"] });
    expect(it.outcomes()).toEqual([expect.stringMatching(/^deferred: It is escalated to this target at 20/)]);
    await it.pass(1);
    await it.report(FINE);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("counts from when the alert was raised, however late the stream is", async () => {
    const it = await subscribed({ targets: [{ ...SMS, after: "1m" }] });
    await it.raise(LOW);
    it.skip(2 * MINUTE);
    await it.dispatch();
    await it.pass(0);
    expect(it.got.sms).toEqual(["fired 10"]);
  });

  test("starts over for an alarm that fires again", async () => {
    const it = await fired({ event: { resolvedTargets: undefined } });
    await it.pass(10 * MINUTE);
    await it.report(FINE, 20);
    await it.pass(15 * MINUTE - 1);
    expect(it.got.sms).toEqual([]);
    await it.pass(1);
    expect(it.outcomes()).toEqual([before("It ended and fired again"), "sent"]);
  });

  test("is not called quiet hours once it is removed", async () => {
    const preferences = { quietHours: { from: "22:00", to: "07:00" } };
    const it = await fired({ event: { resolvedTargets: undefined }, preferences });
    await it.addTarget(SMS);
    await it.report(FINE);
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual(["suppressed: It was resolved while it waited."]);
  });

  test("is lengthened by giving the address again", async () => {
    const it = await fired();
    await it.addTarget({ ...SMS, after: "1h" });
    await it.pass(HOUR - 1);
    expect(it.got.sms).toEqual([]);
    await it.pass(1);
    expect(it.got.sms).toEqual(["fired 10"]);
  });
});

describe("the target hears nothing", () => {
  test.each([
    ["it is acknowledged", (it) => it.acknowledge(0), before("It was acknowledged")],
    ["its threshold is edited", (it) => it.change({ ruleParameterValues: { min: 5 } }), before("It was re-armed")],
    [
      "the event is edited so that it no longer holds",
      (it) => it.editEvent({ conditions: { all: [{ fact: "food", operator: "greaterThan", value: "$min" }] } }),
      before("It was re-armed"),
    ],
    ["it is disabled", (it) => it.change({ enabled: false }), "suppressed: The subscription is disabled."],
    ["it is snoozed", (it) => it.change({ snoozedUntil: it.now() + HOUR }), expect.stringContaining("snoozed")],
    ["it is removed", (it) => it.removeTarget(SMS), "suppressed: The subscription or this target was deleted."],
  ])("if %s", async (_, act, outcome) => {
    const it = await fired();
    await act(it);
    await it.pass(2 * HOUR);
    await it.report(FINE, 0);
    expect(it.outcomes()[0]).toEqual(outcome);
    expect(it.got.sms).toEqual([]);
  });

  test("of episodes that are over in time, and each costs as little as the first", async () => {
    const it = await fired();
    await it.report(FINE);
    expect(it.outcomes()).toEqual([before("It was resolved"), UNTOLD]);
    const costs = [];
    for (let episode = 0; episode < 30; episode++) {
      const calls = it.calls;
      await it.report(LOW, FINE);
      costs.push(it.calls - calls);
      await it.pass(0);
    }
    await it.pass(HOUR);
    expect(costs.at(-1)).toBe(costs[2]);
    expect(it.got.sms).toEqual([]);
  });

  test("if a reminder is acknowledged", async () => {
    const it = await fired({ event: { repeatEvery: "10m" } });
    await it.pass(11 * MINUTE);
    await it.acknowledge(1);
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual([before("It was acknowledged"), before("This reminder about the alert came")]);
  });
});

test("it gets the reminders that come after the wait", async () => {
  const it = await fired({ event: { repeatEvery: "10m" } });
  await it.pass(25 * MINUTE);
  expect(it.got.sms).toEqual(["fired 10", "reminder 10"]);
  expect(it.got.webhook).toHaveLength(3);
});

test("after a snooze, a reminder escalates", async () => {
  const it = await fired({ event: { repeatEvery: "20m" } });
  await it.change({ snoozedUntil: it.now() + 16 * MINUTE });
  await it.pass(25 * MINUTE);
  await it.report(FINE);
  expect(it.got.sms).toEqual(["reminder 10", "resolved 90"]);
});

test("an alarm in a recovery is still firing", async () => {
  const it = await fired({ event: { clearFor: "30m" } });
  await it.report(FINE);
  await it.pass(HOUR);
  expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
});

test("a target that was told gets the all-clear at once, though a re-armed alarm has fired since", async () => {
  const it = await fired();
  await it.pass(HOUR);
  await it.change({ ruleParameterValues: { min: 40 } });
  await it.report(20, FINE);
  expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
});

test("a match is escalated unless it is acknowledged itself", async () => {
  const it = await fired({ event: { disableAlertThreshold: true, resolvedTargets: undefined } });
  await it.report(20, FINE);
  await it.acknowledge(0);
  await it.pass(HOUR);
  expect(it.got.sms).toEqual(["fired 20"]);
});

describe("quiet hours", () => {
  const preferences = { quietHours: { from: "12:10", to: "14:00" } };

  test.each([
    [false, ["fired 10"]],
    [true, []],
  ])("delay it, and an acknowledgement in them (%s) still counts", async (isAcknowledged, got) => {
    const it = await fired({ preferences });
    await it.pass(HOUR);
    expect(it.got.sms).toEqual([]);
    if (isAcknowledged) await it.acknowledge(0);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(got);
  });

  test("do not delay a critical event, which waits all the same", async () => {
    const it = await fired({ preferences, event: { severity: "critical" } });
    expect(it.got.sms).toEqual([]);
    await it.pass(15 * MINUTE);
    expect(it.got.sms).toEqual(["fired 10"]);
  });
});

describe("once a send was tried", () => {
  test("it is retried though the alarm clears, and the all-clear follows", async () => {
    const it = await fired();
    it.answer = failingTimes(1);
    await it.pass(15 * MINUTE);
    await it.report(FINE);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("it is followed by its all-clear though its record was lost", async () => {
    const it = await fired();
    it.beforeCall = (method) => {
      if (method !== "update" || it.got.sms.length === 0) return;
      it.beforeCall = () => {};
      throw new Error("The table is down.");
    };
    await it.pass(15 * MINUTE);
    await it.report(FINE);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "fired 10", "resolved 90"]);
  });

  test.each([
    [false, "sent"],
    [true, before("It was acknowledged")],
  ])("a redrive asks again whether it was acknowledged (%s)", async (isAcknowledged, outcome) => {
    const it = await fired();
    it.answer = () => DOWN;
    await it.pass(4 * HOUR);
    it.answer = () => undefined;
    if (isAcknowledged) await it.acknowledge(0);
    await it.redrive();
    expect(it.outcomes()).toEqual([outcome]);
  });
});

test.each(TargetType.options)("a target of the type %s has its wait checked", (type) => {
  expect(() => parseTarget(type, { after: "soon" })).toThrow(/after: It is not a duration/);
});

test("a number without its plus keeps its wait in CDF's dialect", () => {
  const target = targetFromCdf("sms", { phoneNumber: "15555550100", after: "5m" }, []);
  expect(target).toEqual({ phoneNumber: "+15555550100", after: "5m" });
});

test("only a subscription with a wait is stored in a format that older functions refuse", async () => {
  const it = await subscribed();
  const formats = () =>
    [...it.tables.items.config.values()].filter(({ sk }) => /^(type:S$|S:)/.test(sk)).map(({ format }) => format);
  expect(formats()).toEqual([1, 1, 1]);
  await it.addTarget({ ...SMS, after: "5m" });
  expect(formats()).toEqual([2, 2, 2]);
});
