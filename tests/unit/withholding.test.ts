import { describe, expect, test } from "vitest";
import { DOWN, failingTimes, HOUR, MINUTE, SMS, subscribed, WEBHOOK } from "../support/dispatcher";

/** The clock starts at noon. */
const QUIET = { quietHours: { from: "11:00", to: "13:00" } };
const DEFERRED = "deferred: It waits for quiet hours to end, on 2026-05-04 at 13:00 in UTC.";
const RESOLVED = "suppressed: It was resolved during quiet hours.";
const FIRED_AGAIN = "suppressed: It fired again during quiet hours.";
const NOT_TOLD = "suppressed: The alert itself was not sent to this target.";
const WAITS = "retrying: It waits until an earlier message to this target is sent.";

const inQuietHours = (event = {}) => subscribed({ event, preferences: QUIET });
const under = (value) => ({ conditions: { all: [{ fact: "food", operator: "lessThan", value }] } });

describe("quiet hours", () => {
  test.each([
    { before: [], during: [10], waiting: [DEFERRED], after: ["sent"] },
    { before: [], during: [10, 90], waiting: [RESOLVED, NOT_TOLD], after: [RESOLVED, NOT_TOLD] },
    {
      before: [],
      during: [10, 90, 11],
      waiting: [RESOLVED, NOT_TOLD, DEFERRED],
      after: [RESOLVED, NOT_TOLD, "sent"],
    },
    { before: [10], during: [90], waiting: [DEFERRED], after: ["sent"] },
    { before: [10], during: [90, 11], waiting: [DEFERRED, DEFERRED], after: [FIRED_AGAIN, "sent"] },
    {
      before: [10],
      during: [90, 11, 91],
      waiting: [DEFERRED, DEFERRED, DEFERRED],
      after: ["sent", RESOLVED, NOT_TOLD],
    },
  ])("send only what is still true of $during after $before", async ({ before, during, waiting, after }) => {
    const it = await subscribed();
    await it.report(...before);
    await it.prefer(QUIET);
    await it.report(...during);
    await it.pass(59 * MINUTE);
    expect(it.outcomes().slice(before.length)).toEqual(waiting);
    await it.pass(2 * MINUTE);
    expect(it.outcomes().slice(before.length)).toEqual(after);
  });

  test("drop an alert that cleared, also if the event has no all-clear", async () => {
    const it = await inQuietHours({ resolvedTargets: undefined });
    await it.report(10, 90);
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual([RESOLVED]);
  });

  test("keep every match, in order", async () => {
    const it = await inQuietHours({ disableAlertThreshold: true, resolvedTargets: undefined });
    await it.report(10, 11, 90, 12);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "fired 11", "fired 12"]);
  });

  test("keep the matches that wait when the event stops alerting on every match", async () => {
    const it = await inQuietHours({ disableAlertThreshold: true, resolvedTargets: undefined });
    await it.report(10, 11);
    await it.editEvent({ disableAlertThreshold: false });
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "fired 11"]);
  });

  test("do not keep back a webhook", async () => {
    const it = await subscribed({ targets: [SMS, WEBHOOK], preferences: QUIET });
    await it.report(10);
    await it.pass(MINUTE);
    expect(it.got).toEqual({ sms: [], webhook: ["fired 10"] });
  });

  test.each([
    {
      name: "keep the last reminder",
      act() {},
      after: ["sent", "suppressed: A later reminder took its place.", "sent"],
    },
    {
      name: "drop reminders that were acknowledged",
      act: (it) => it.acknowledge(1),
      after: ["sent", ...Array(2).fill("suppressed: It was acknowledged during quiet hours.")],
    },
    {
      name: "drop reminders of what has cleared",
      act: (it) => it.report(90),
      after: [RESOLVED, RESOLVED, RESOLVED, NOT_TOLD],
    },
    {
      name: "drop reminders of an earlier episode",
      act: (it) => it.report(90, 11),
      after: [FIRED_AGAIN, FIRED_AGAIN, FIRED_AGAIN, NOT_TOLD, "sent"],
    },
  ])("$name", async ({ act, after }) => {
    const it = await inQuietHours({ repeatEvery: "25m" });
    await it.report(10);
    await it.pass(55 * MINUTE);
    await act(it);
    await it.pass(10 * MINUTE);
    expect(it.outcomes()).toEqual(after);
  });

  test.each([
    { resolvedTargets: { sms: "text" }, after: ["sent", "sent"] },
    { resolvedTargets: undefined, after: [RESOLVED] },
  ])("after a send that may have arrived end in $after", async ({ resolvedTargets, after }) => {
    const it = await subscribed({ event: { resolvedTargets } });
    it.answer = failingTimes(1);
    await it.report(10);
    await it.prefer(QUIET);
    await it.pass(MINUTE);
    await it.report(90);
    expect(it.outcomes()).toEqual(after.map(() => DEFERRED));
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual(after);
  });

  test("that begin while an alert is on its way keep it and its all-clear, since a crash may hide a send", async () => {
    const it = await subscribed({ preferences: { quietHours: { from: "12:01", to: "13:00" } } });
    await it.raise(10);
    it.skip(MINUTE);
    await it.dispatch();
    await it.report(90);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("keep an all-clear that is raised while its alert goes out", async () => {
    const it = await inQuietHours();
    await it.report(10);
    it.answer = async () => {
      it.answer = () => undefined;
      await it.report(90);
      it.skip(50);
      await it.receive(it.queue.slice(1));
    };
    await it.pass(2 * HOUR);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("that are ended early do not keep a new message waiting behind an old one", async () => {
    const it = await inQuietHours({ repeatEvery: "25m" });
    await it.report(10);
    await it.prefer({});
    await it.pass(26 * MINUTE);
    expect(it.got.sms).toEqual(["fired 10", "reminder 10"]);
  });

  test("do not keep back what was raised as critical", async () => {
    const it = await inQuietHours({ severity: "critical" });
    await it.raise(10);
    await it.editEvent({ severity: "info" });
    await it.dispatch();
    expect(it.outcomes()).toEqual(["sent"]);
  });

  test("do not keep a critical reminder waiting behind the alert from before it was critical", async () => {
    const it = await inQuietHours({ repeatEvery: "25m" });
    await it.report(10);
    await it.editEvent({ severity: "critical" });
    await it.pass(26 * MINUTE);
    expect(it.got.sms).toEqual(["fired 10", "reminder 10"]);
  });
});

describe.each([
  ["the subscriber's threshold", (it, min) => it.change({ ruleParameterValues: { min } })],
  ["the event's threshold", (it, min) => it.editEvent(under(min))],
])("an edit of %s in quiet hours", (_, edit) => {
  async function edited(min, ...levels) {
    const it = await subscribed({ event: under("$min"), preferences: QUIET });
    await it.report(40);
    await edit(it, min);
    await it.report(...levels);
    await it.pass(HOUR);
    return it;
  }

  test.each([30, 45, 60, "50"])("to %o keeps the waiting alert, and its all-clear follows", async (min) => {
    const it = await edited(min);
    await it.report(90);
    expect(it.got.sms).toEqual(["fired 40", "resolved 90"]);
  });

  test("tells once of an alarm that a further reading confirms", async () => {
    expect((await edited(45, 40)).got.sms).toEqual(["fired 40"]);
  });

  test("drops the alert once a reading is good by the new threshold", async () => {
    expect((await edited(30, 40)).outcomes()).toEqual([RESOLVED, NOT_TOLD]);
  });
});

describe("a snooze", () => {
  const snoozed = "suppressed: The subscription is snoozed until 2026-05-04T12:10:00.000Z.";
  const snooze = (it) => it.change({ snoozedUntil: Date.parse("2026-05-04T12:10Z") });

  test("suppresses an alert, and so its all-clear", async () => {
    const it = await subscribed({ event: { severity: "critical" } });
    await snooze(it);
    await it.report(10);
    await it.pass(HOUR);
    await it.report(90);
    expect(it.outcomes()).toEqual([snoozed, NOT_TOLD]);
  });

  test("that took an all-clear leaves the next one to be sent", async () => {
    const it = await subscribed();
    await it.report(10);
    await snooze(it);
    await it.report(90, 11);
    await it.pass(HOUR);
    await it.report(91);
    expect(it.outcomes()).toEqual(["sent", snoozed, snoozed, "sent"]);
  });

  test.each([
    { retryAfterMs: MINUTE, after: [snoozed, snoozed] },
    { retryAfterMs: 20 * MINUTE, after: ["sent", "sent"] },
  ])("does not part an all-clear from an alert that is retried after $retryAfterMs ms", async (row) => {
    const it = await subscribed();
    it.answer = failingTimes(1, { ...DOWN, retryAfterMs: row.retryAfterMs });
    await it.report(10);
    await snooze(it);
    await it.report(90);
    expect(it.outcomes()[1]).toBe(WAITS);
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual(row.after);
  });

  test("in quiet hours suppresses at once, and the waiting alert is dropped later", async () => {
    const it = await inQuietHours();
    await it.report(10);
    await snooze(it);
    await it.report(90);
    expect(it.outcomes()).toEqual([DEFERRED, snoozed]);
    await it.pass(HOUR);
    expect(it.outcomes()).toEqual([RESOLVED, snoozed]);
  });
});

describe("a daily limit", () => {
  const over = (limit) => `suppressed: It would go over the daily limit of ${limit}.`;

  test("charges a message once however often it waits or is tried, and starts again the next day", async () => {
    const it = await subscribed({ preferences: { dailyLimits: { sms: 2 } } });
    it.answer = failingTimes(3);
    await it.report(10, 90, 11, 91);
    await it.pass(12 * HOUR);
    await it.report(12, 92, 13);
    const full = over("2 SMS segments");
    expect(it.outcomes()).toEqual(["sent", "sent", full, NOT_TOLD, "sent", "sent", full]);
  });

  test("lets a retry through that took the last of it", async () => {
    const it = await subscribed({ preferences: { dailyLimits: { sms: 1 } } });
    it.answer = failingTimes(1);
    await it.report(10);
    await it.pass(MINUTE);
    expect(it.outcomes()).toEqual(["sent"]);
  });

  test("counts an SMS by its segments, and other messages one each", async () => {
    const it = await subscribed({
      event: { templates: { text: "x".repeat(200) } },
      targets: [SMS, WEBHOOK],
      preferences: { dailyLimits: { sms: 1, webhook: 1 } },
    });
    await it.report(10, 90);
    await it.pass(MINUTE);
    expect(it.outcomes("sms")).toEqual([over("1 SMS segments"), NOT_TOLD]);
    expect(it.outcomes("webhook")).toEqual(["sent", over("1 webhook messages")]);
  });

  test.each([
    { name: "a critical alert", event: { severity: "critical" }, dailyLimits: { sms: 0 } },
    { name: "another type of target", event: {}, dailyLimits: { webhook: 0 } },
  ])("does not apply to $name", async ({ event, dailyLimits }) => {
    const it = await subscribed({ event, preferences: { dailyLimits } });
    await it.report(10);
    expect(it.outcomes()).toEqual(["sent"]);
  });
});
