import { beforeEach, describe, expect, test, vi } from "vitest";
import { DOWN, failingTimes, HOUR, MINUTE, SMS, subscribed, WEBHOOK } from "../support/dispatcher";

const WAITS = "retrying: It waits until an earlier message to this target is sent.";
const NOT_TOLD = "suppressed: The alert itself was not sent to this target.";
const OVERTAKEN = "suppressed: Later news took its place before the redrive.";
const FAILED = "failed: It is down.";
const LOW_GOOD_LOW = ["fired 10", "resolved 90", "fired 11"];
const EVERY_MATCH = { disableAlertThreshold: true, resolvedTargets: undefined };
const NO_ALL_CLEAR = { resolvedTargets: undefined };
const REFUSED = { is: "refused", reason: "No." };

const levels = (count) => Array.from({ length: count }, (_, at) => -at - 1);
const fired = (level) => `fired ${level}`;
const permutations = [0, 1, 2].flatMap((a) => [1, 2].map((by) => [a, (a + by) % 3, (a + 2 * by) % 3]));

// The pauses between polls are drawn at random.
beforeEach(() => void vi.spyOn(Math, "random").mockReturnValue(0.5));

describe("messages arrive in the order raised", () => {
  test.each([SMS, WEBHOOK].flatMap((target) => LOW_GOOD_LOW.map((failing) => ({ target, failing }))))(
    "when $failing to $target.type fails once",
    async ({ target, failing }) => {
      const it = await subscribed({ targets: [target] });
      const once = failingTimes(1);
      it.answer = (message) => (message === failing ? once() : undefined);
      await it.report(10, 90, 11);
      await it.pass(MINUTE);
      expect(it.got[target.type]).toEqual(LOW_GOOD_LOW);
      expect(it.records().map(({ attempts }) => attempts)).toEqual(
        LOW_GOOD_LOW.map((one) => (one === failing ? 2 : 1)),
      );
      expect([it.queue, it.errors]).toEqual([[], []]);
    },
  );

  test.each(permutations)("when the queue hands over %i, %i, %i, each to two functions", async (...order) => {
    const it = await subscribed({ targets: [WEBHOOK] });
    await it.report(10, 90, 11);
    expect(it.outcomes()).toEqual(["retrying: It is queued for its first attempt.", WAITS, WAITS]);
    it.skip(1000);
    for (const message of order.map((at) => it.queue[at])) {
      await Promise.all([it.receive([message, { ...message }]), it.receive([{ ...message }])]);
    }
    await it.pass(MINUTE);
    expect(it.got.webhook).toEqual(LOW_GOOD_LOW);
  });

  test.each(permutations)("when the stream brings %i, %i, %i, and then all again", async (...order) => {
    const it = await subscribed();
    await it.raise(10, 90, 11);
    const ids = it.stream.splice(0);
    for (const at of order) {
      await it.dispatch([ids[at]]);
      await it.pass(1000);
    }
    await it.dispatch(ids);
    await it.pass(MINUTE);
    expect(it.got.sms).toEqual(LOW_GOOD_LOW);
  });

  test("at once, when one batch has them backwards", async () => {
    const it = await subscribed();
    await it.raise(10, 90, 11);
    await it.dispatch(it.stream.reverse());
    expect([it.got.sms, it.queue]).toEqual([LOW_GOOD_LOW, []]);
  });

  test("when a batch of the stream is stuck, after five minutes", async () => {
    const it = await subscribed();
    await it.raise(10, 90);
    const [stuck, next] = it.stream.splice(0);
    await it.dispatch([next]);
    await it.pass(5 * MINUTE - 1000);
    expect(it.outcomes()).toEqual([undefined, WAITS]);
    await it.pass(6 * MINUTE);
    await it.dispatch([stuck]);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("when a stuck batch comes just as the queue takes its alert along", async () => {
    const it = await subscribed();
    await it.raise(10, 90);
    const [stuck, next] = it.stream.splice(0);
    await it.dispatch([next]);
    it.skip(6 * MINUTE);
    it.beforeCall = async (_, input) => {
      if (!input.RequestItems?.config) return;
      it.beforeCall = () => {};
      await it.pass(0);
    };
    await it.dispatch([stuck]);
    await it.pass(MINUTE);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("and a target that fails holds up no other", async () => {
    const it = await subscribed({ targets: [SMS, WEBHOOK] });
    await it.report(10, 90, 11);
    it.answer = () => DOWN;
    await it.pass(MINUTE);
    expect(it.got).toEqual({ sms: LOW_GOOD_LOW, webhook: [] });
  });

  test("past an all-clear that is not for this type of target", async () => {
    const it = await subscribed({ event: { resolvedTargets: { webhook: "text" } } });
    await it.report(10, 90, 11);
    expect(it.outcomes()).toEqual(["sent", undefined, "sent"]);
  });
});

describe("a message that waits", () => {
  test("comes back just after the one before it, which keeps its own pause", async () => {
    const it = await subscribed();
    it.answer = failingTimes(1, { ...DOWN, retryAfterMs: MINUTE });
    await it.report(10, 90, 11);
    const [first, ...rest] = it.records();
    expect(rest.map(({ notBefore }) => notBefore - first.notBefore)).toEqual([50, 100]);
    await it.pass(first.notBefore - it.now() - 1);
    expect(it.got.sms).toEqual([]);
    await it.pass(101);
    expect(it.got.sms).toEqual(LOW_GOOD_LOW);
  });

  test("does not take along one whose pause has begun again", async () => {
    const it = await subscribed();
    it.answer = failingTimes(2, { ...DOWN, retryAfterMs: MINUTE });
    await it.report(10, 90);
    await it.pass(MINUTE + 30_000);
    expect(it.records().map(({ attempts }) => attempts)).toEqual([2, 0]);
  });

  test("for a send that is under way comes back soon, and does not send it again", async () => {
    const it = await subscribed({ targets: [WEBHOOK] });
    await it.report(10);
    it.answer = async () => {
      it.answer = () => undefined;
      await it.report(90);
      expect(it.records()[1].notBefore).toBe(it.now() + 50);
      it.skip(50);
      await it.receive(it.queue.slice(1));
    };
    await it.pass(MINUTE);
    expect([it.got.webhook, it.records()[0].attempts]).toEqual([["fired 10", "resolved 90"], 1]);
  });

  test.each([
    [26, 26],
    [27, 0],
  ])("at the end of a line of %i sends %i", async (length, sent) => {
    const it = await subscribed({ event: EVERY_MATCH, targets: [WEBHOOK] });
    await it.report(...levels(length));
    it.skip(1000);
    await it.receive(it.queue.slice(-1));
    expect(it.got.webhook).toEqual(levels(sent).map(fired));
  });

  test("because its target is slow is sent, and uses up no attempt", async () => {
    const it = await subscribed();
    it.answer = () => it.skip(3000);
    await it.raise(10, 90, 11, 91);
    await it.dispatch();
    expect(it.outcomes()).toEqual(["sent", "retrying: Other messages are ahead of it.", WAITS, WAITS]);
    await it.pass(5 * MINUTE);
    expect(it.got.sms).toEqual([...LOW_GOOD_LOW, "resolved 91"]);
    expect(it.records().map(({ attempts }) => attempts)).toEqual([1, 1, 1, 1]);
  });

  test("for hours behind one that is throttled still has all its attempts", async () => {
    const it = await subscribed();
    const [first, second] = [failingTimes(1, { ...DOWN, retryAfterMs: 6 * HOUR }), failingTimes(3)];
    it.answer = (message) => (message === "fired 10" ? first() : second());
    await it.report(10, 90, 11);
    await it.pass(7 * HOUR);
    expect([it.got.sms, it.deadLetters]).toEqual([LOW_GOOD_LOW, []]);
  });

  test("outlasts the receives that the queue allows", { tags: "slow" }, async () => {
    const it = await subscribed();
    let isThrottled = true;
    it.answer = () => (isThrottled ? { is: "waiting", reason: "Later." } : undefined);
    await it.report(10, 90);
    await it.pass(12 * HOUR);
    isThrottled = false;
    await it.pass(HOUR);
    expect([it.got.sms, it.deadLetters]).toEqual([["fired 10", "resolved 90"], []]);
  });
});

describe("a line of 200 matches", { tags: "slow" }, () => {
  const all = levels(200);
  async function behind(answer) {
    const it = await subscribed({ event: EVERY_MATCH, targets: [WEBHOOK] });
    it.pick = (visible) => visible.slice(-10);
    it.answer = answer;
    await it.raise(...all);
    await it.dispatch();
    it.calls = 0;
    // The sweeper looks for due work each minute in any case, and here it does so for each job.
    it.beforeCall = (_, { IndexName }) => IndexName === "dueShard-dueAt-index" && it.calls--;
    return it;
  }

  test("drains in order after an outage", async () => {
    const it = await behind(failingTimes(8));
    await it.pass(HOUR);
    expect(it.got.webhook).toEqual(all.map(fired));
    expect(it.calls / all.length).toBeLessThan(120);
    expect([it.queue, it.deadLetters]).toEqual([[], []]);
  });

  test("to a dead target ends among the dead letters in hours, not weeks, and a redrive sends all", async () => {
    const it = await behind(() => DOWN);
    await it.pass(4 * HOUR);
    expect(it.outcomes()).toEqual(all.map(() => FAILED));
    expect(it.calls / all.length).toBeLessThan(300);
    expect([it.queue.length, it.deadLetters.length]).toEqual([0, all.length]);
    it.answer = () => undefined;
    await it.redrive();
    await it.pass(HOUR);
    expect(it.got.webhook.toSorted()).toEqual(all.map(fired).sort());
  });
});

describe("an all-clear", () => {
  const reminding = (more = {}) => subscribed({ event: { repeatEvery: "10m" }, ...more });

  test("reaches a target that got only a reminder, and not the last", async () => {
    const it = await reminding();
    const answers = [REFUSED, undefined, REFUSED, REFUSED];
    it.answer = () => answers.shift();
    await it.report(10);
    await it.pass(35 * MINUTE);
    await it.report(90);
    expect(it.outcomes()).toEqual(["failed: No.", "sent", "failed: No.", "failed: No.", "sent"]);
  });

  test("does not reach one that got nothing, or whose last message was an all-clear", async () => {
    const it = await subscribed();
    it.answer = (message) => (["fired 10", "fired 12"].includes(message) ? REFUSED : undefined);
    await it.report(10, 90, 11, 91, 12, 92);
    expect(it.outcomes()).toEqual(["failed: No.", NOT_TOLD, "sent", "sent", "failed: No.", NOT_TOLD]);
  });

  test.each([
    ["refused", REFUSED],
    ["dead letters", DOWN],
  ])("reaches a target after 60 reminders that were %s", { tags: "slow" }, async (_, outcome) => {
    const it = await subscribed({ event: { repeatEvery: "2h" } });
    await it.report(10);
    it.answer = (message) => (message.startsWith("reminder") ? outcome : undefined);
    await it.pass(121.9 * HOUR);
    await it.report(90);
    await it.pass(HOUR);
    expect([it.records().length, it.got.sms]).toEqual([62, ["fired 10", "resolved 90"]]);
  });

  test("is sent when its alert, or the reminder before it, has left the history", async () => {
    for (const gone of [[0], [0, 1]]) {
      const it = await reminding();
      await it.report(10);
      it.answer = failingTimes(1, REFUSED);
      await it.pass(11 * MINUTE);
      for (const at of gone) it.expire(at);
      await it.report(90);
      expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
    }
  });

  test("is not sent because an earlier episode has left the history", async () => {
    const it = await subscribed();
    await it.report(10, 90);
    it.expire(1);
    it.answer = failingTimes(1, REFUSED);
    await it.report(11, 91);
    expect(it.outcomes()).toEqual(["sent", "sent", "failed: No.", NOT_TOLD]);
  });

  describe("for a target that was added during the episode", () => {
    test.each([0, 60])("is not sent if it missed the alert and %i reminders, in few reads", async (reminders) => {
      const it = await reminding({ targets: [WEBHOOK] });
      await it.report(10);
      await it.pass((reminders * 10 + 1) * MINUTE);
      await it.addTarget(SMS);
      await it.raise(90);
      it.calls = 0;
      await it.dispatch();
      expect(it.outcomes("sms").filter(Boolean)).toEqual([NOT_TOLD]);
      expect(it.calls).toBeLessThan(60);
    });

    test("is sent after a reminder", async () => {
      const it = await reminding({ targets: [WEBHOOK] });
      await it.report(10);
      it.skip(1);
      await it.addTarget(SMS);
      await it.pass(11 * MINUTE);
      await it.report(90);
      expect(it.got.sms).toEqual(["reminder 10", "resolved 90"]);
    });

    test("does not leave behind an alert that the stream brings later", async () => {
      const it = await subscribed({ targets: [WEBHOOK] });
      await it.raise(10);
      it.skip(1);
      await it.addTarget(SMS);
      await it.raise(90);
      for (const id of it.stream.splice(0).reverse()) await it.dispatch([id]);
      await it.pass(MINUTE);
      expect(it.got).toEqual({ sms: [], webhook: ["fired 10", "resolved 90"] });
    });

    test.each([true, false])("is sent if it had the alert before (removed in between: %s)", async (isRemoved) => {
      const it = await subscribed();
      await it.report(10);
      it.skip(1);
      if (isRemoved) await it.removeTarget(SMS);
      await it.addTarget(SMS);
      await it.report(90);
      expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
    });
  });
});

test("a target that is removed gets nothing of its line, and starts afresh when it is added again", async () => {
  const it = await subscribed();
  it.answer = failingTimes(1, { ...DOWN, retryAfterMs: MINUTE });
  await it.report(10, 90);
  await it.removeTarget(SMS);
  await it.pass(2 * MINUTE);
  await it.addTarget(SMS);
  await it.report(11);
  const deleted = "suppressed: The subscription or this target was deleted.";
  expect(it.outcomes()).toEqual([deleted, deleted, "sent"]);
});

describe("a redrive", () => {
  /** The messages of `before` are sent, those of `during` meet a dead target, and then that is mended. */
  async function afterOutage(before, during, event = {}) {
    const it = await subscribed({ event });
    await it.report(...before);
    it.answer = () => DOWN;
    await it.report(...during);
    await it.pass(3 * HOUR);
    it.answer = () => undefined;
    return it;
  }

  test("sends an alert that still fires, once, and its all-clear follows", async () => {
    const it = await afterOutage([], [10]);
    expect(it.records()).toMatchObject([{ status: "failed", attempts: 16, deadLettered: true }]);
    await it.redrive([...it.deadLetters, ...it.deadLetters]);
    await it.report(90);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("drops an alert whose all-clear has passed", async () => {
    const it = await afterOutage([], [10, 90]);
    expect(it.outcomes()).toEqual([FAILED, NOT_TOLD]);
    await it.redrive();
    expect(it.outcomes()).toEqual(["suppressed: It was resolved before the redrive.", NOT_TOLD]);
  });

  test("drops it also when the first try at that breaks off", async () => {
    const it = await afterOutage([], [10, 90]);
    it.beforeCall = (_, input) => {
      if (!JSON.stringify(input).includes("type:W")) return;
      it.beforeCall = () => {};
      throw new Error("Throttled");
    };
    await it.redrive();
    await it.pass(5 * MINUTE);
    expect([it.errors, it.got.sms]).toEqual([["Throttled"], []]);
    expect(it.outcomes()[0]).toBe("suppressed: It was resolved before the redrive.");
  });

  test.each([undefined, { webhook: "text" }])("sends it if all-clears go to %o", async (resolvedTargets) => {
    const it = await afterOutage([], [10, 90], { resolvedTargets });
    await it.redrive();
    expect(it.got.sms).toEqual(["fired 10"]);
  });

  test("sends an all-clear that is still true", async () => {
    const it = await afterOutage([10], [90]);
    await it.redrive();
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("drops an all-clear while the alarm fires again, though that alert was not sent", async () => {
    const it = await afterOutage([10], [90]);
    it.answer = failingTimes(1, REFUSED);
    await it.report(11);
    await it.redrive();
    await it.report(91);
    expect(it.outcomes()).toEqual(["sent", "suppressed: It fired again before the redrive.", "failed: No.", "sent"]);
  });

  test.each(permutations)("in the order %i, %i, %i leaves a true last message", async (...order) => {
    const it = await afterOutage([10], [90, 11, 91]);
    for (const letter of order.map((at) => it.deadLetters[at])) await it.redrive([letter]);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test("takes the earlier dead letters along, in order", async () => {
    const it = await afterOutage([], [10, 90, 11, 91, 12], NO_ALL_CLEAR);
    await it.redrive();
    expect(it.got.sms).toEqual([10, 11, 12].map(fired));
  });

  test("sends the oldest though later ones failed too", async () => {
    const it = await afterOutage([], [10, 90, 11], NO_ALL_CLEAR);
    await it.redrive(it.deadLetters.slice(0, 1));
    expect(it.outcomes()).toEqual(["sent", FAILED]);
  });

  test.each([
    [51, "sent"],
    [52, OVERTAKEN],
  ])("looks for later news among 50 later alerts: the oldest of %i is %s", { tags: "slow" }, async (count, outcome) => {
    const it = await afterOutage(
      [],
      levels(count).flatMap((level) => [level, 90]),
      NO_ALL_CLEAR,
    );
    await it.redrive(it.deadLetters.slice(0, 1));
    expect(it.outcomes()[0]).toBe(outcome);
  });

  test("is not begun by a later message", async () => {
    const it = await afterOutage([], [10, 90], NO_ALL_CLEAR);
    it.answer = failingTimes(1);
    await it.report(11);
    await it.pass(MINUTE);
    expect(it.outcomes()).toEqual([FAILED, "sent"]);
  });

  test("goes before a later message that is between attempts", async () => {
    const it = await afterOutage([], [10, 90], NO_ALL_CLEAR);
    it.answer = failingTimes(2);
    await it.report(11);
    await it.redrive();
    await it.pass(MINUTE);
    expect(it.got.sms).toEqual([10, 11].map(fired));
  });

  test("drops an alert once a later one was sent, or is about to be", async () => {
    const later = {
      sent: (it) => it.report(11),
      "on the stream": (it) => it.raise(11),
      async "under way"(it) {
        it.answer = failingTimes(1);
        await it.report(11);
        it.answer = () => it.receive([{ body: { ...it.deadLetters.pop(), redriven: true }, receives: 0 }]);
        await it.pass(MINUTE);
      },
    };
    for (const [name, happen] of Object.entries(later)) {
      const it = await afterOutage([], [10, 90], NO_ALL_CLEAR);
      await happen(it);
      await it.redrive();
      await it.dispatch();
      expect(it.outcomes(), name).toEqual([OVERTAKEN, "sent"]);
    }
  });

  test("drops an alert once its reminder was sent", async () => {
    const it = await afterOutage([], [10], { repeatEvery: "4h" });
    await it.pass(2 * HOUR);
    await it.redrive();
    expect(it.outcomes()).toEqual([OVERTAKEN, "sent"]);
  });

  test("sends every match, even after later ones", async () => {
    const it = await afterOutage([], [10, 11], EVERY_MATCH);
    await it.report(12);
    await it.redrive();
    expect(it.got.sms).toEqual([12, 10, 11].map(fired));
  });
});

describe("what the first release stored, without the links between alerts", () => {
  const LINKS = ["previous", "place", "after", "waitingSince"];

  test("has its all-clear wait for its alert", async () => {
    const it = await subscribed();
    it.answer = failingTimes(1, { ...DOWN, retryAfterMs: MINUTE });
    await it.report(10, 90);
    it.forget(...LINKS, "notBefore");
    it.answer = failingTimes(1);
    await it.pass(5 * MINUTE);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
  });

  test.each([
    [undefined, "sent"],
    [REFUSED, NOT_TOLD],
  ])("decides a new all-clear (the alert met %o)", async (outcome, expected) => {
    const it = await subscribed({ event: { repeatEvery: "10m" } });
    it.answer = (message) => ({ "fired 10": outcome, "reminder 10": REFUSED })[message];
    await it.report(10);
    await it.pass(25 * MINUTE);
    it.forget(...LINKS);
    await it.report(90);
    expect(it.outcomes().at(-1)).toBe(expected);
  });

  test.each([
    { readings: [10], event: {}, outcome: "sent" },
    { readings: [10, 90], event: {}, outcome: "suppressed: It was resolved before the redrive." },
    { readings: [10, 90, 11], event: NO_ALL_CLEAR, outcome: "sent" },
  ])("is redriven after $readings: $outcome", async ({ readings, event, outcome }) => {
    const it = await subscribed({ event });
    it.answer = () => DOWN;
    await it.report(...readings);
    await it.pass(3 * HOUR);
    it.forget(...LINKS);
    it.answer = () => undefined;
    await it.redrive(it.deadLetters.slice(0, 1));
    expect(it.outcomes()[0]).toBe(outcome);
  });
});
