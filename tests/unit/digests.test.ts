import { describe, expect, test } from "vitest";
import { alertViews } from "../../runtime/api/views/alert";
import { digestFormWarnings, reasonsInDigests } from "../../runtime/api/views/digests";
import { register } from "../../runtime/management/fleets/principals";
import { unsubscribe } from "../../runtime/management/unsubscribe";
import { erase } from "../../runtime/management/users";
import { parse } from "../../runtime/model/parse";
import { SubscriptionPatch } from "../../runtime/model/subscription";
import { DOWN, failingTimes, HOUR, MINUTE, SMS, subscribed, WEBHOOK } from "../support/dispatcher";
import { eventDefinition } from "../support/factories";
import { httpApiOn } from "../support/http-api";
import { InMemory, over } from "../support/in-memory";

const SECOND = 1000;
const digest = { wait: "30s", every: "5m" };
const [LOW, FULL] = [10, 90];

/** A subscription to the group "shop", which holds the things a to e. */
async function shop({ things = [..."abcde"], subscription = {}, ...more } = {}) {
  const it = await subscribed({
    ...more,
    subscription: { principalValue: undefined, group: "shop", digest, ...subscription },
  });
  const { store } = it.services;
  const place = (principalValue, groups) => register(it.services, { sourceId: "feeders", principalValue }, { groups });
  for (const thing of things) await place(thing, ["shop"]);
  return Object.assign(it, {
    place,
    async tell(some, food) {
      await it.raiseAll([...some], food);
      await it.dispatch();
    },
    /** As the API shows it, oldest first. */
    history: async () =>
      (await store.alerts.ofUser("ana").page({}, (found) => alertViews(store, found))).results.reverse(),
    /** The counts of each text, without the names. */
    counts: () => it.got.sms.map((text) => text.replace(/^\w+ (Low food: )?| \(.*?\)/g, "")),
    windowItems: () => [...it.tables.items.config.values()].filter(({ pk }) => pk.startsWith("DW:")),
  });
}

describe("a window", () => {
  test("gives each target one message after the wait", async () => {
    const it = await shop({ targets: [SMS, WEBHOOK] });
    await it.tell("a", LOW);
    await it.pass(10 * SECOND);
    await it.tell("b", LOW);
    await it.pass(18 * SECOND);
    expect(it.got).toEqual({ sms: [], webhook: [] });
    expect(it.outcomes()).toEqual(Array(2).fill("deferred: It waits for the next digest."));
    await it.pass(SECOND);
    const text = "fired Low food: 2 alerts (a, b)";
    expect(it.got).toEqual({ sms: [text], webhook: [text] });
    await it.pass(HOUR);
    expect([it.got.sms, it.queue, it.errors]).toEqual([[text], [], []]);
  });

  test("sends later news no sooner than every, and then waits afresh", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(30 * SECOND);
    await it.tell("c", LOW);
    await it.tell("ab", FULL);
    await it.pass(5 * MINUTE - 3 * SECOND);
    expect(it.counts()).toEqual(["2 alerts"]);
    await it.pass(SECOND);
    expect(it.counts()).toEqual(["2 alerts", "1 alert, 2 resolved"]);
    await it.pass(HOUR);
    await it.tell("de", LOW);
    await it.pass(29 * SECOND);
    expect(it.counts()).toHaveLength(2);
    await it.pass(SECOND);
    expect(it.counts()).toHaveLength(3);
  });

  test("tells neither of an alert that is over nor of its all-clear", async () => {
    const it = await shop();
    await it.tell("abc", LOW);
    await it.tell("a", FULL);
    await it.pass(HOUR);
    expect(it.counts()).toEqual(["2 alerts"]);
    const ofA = (await it.history()).filter(({ principalValue }) => principalValue === "a");
    expect(ofA.map(({ deliveries }) => deliveries[0].reason)).toEqual([
      "It was resolved before the digest was sent.",
      "The alert itself was not sent to this target.",
    ]);
  });

  test("sends nothing if all is over, and that does not delay the next message", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.tell("ab", FULL);
    await it.pass(MINUTE);
    expect(it.got.sms).toEqual([]);
    await it.tell("ab", LOW);
    await it.pass(30 * SECOND);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test("that holds one alert sends the ordinary message", async () => {
    const it = await shop();
    await it.tell("a", LOW);
    await it.pass(MINUTE);
    await it.tell("a", FULL);
    await it.pass(MINUTE);
    expect(it.got.sms).toEqual(["fired 10"]);
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90"]);
    expect((await it.history()).map(({ deliveries }) => deliveries)).toEqual(
      Array(2).fill([{ target: "sms", to: SMS.phoneNumber, status: "sent", attempts: 1 }]),
    );
  });

  test("leaves in the history each alert with its digest, and no digest", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(MINUTE);
    const deliveries = (await it.history()).map((alert) => alert.deliveries[0]);
    const { digestId } = deliveries[0];
    expect(deliveries).toEqual(Array(2).fill(expect.objectContaining({ status: "sent", attempts: 1, digestId })));
    const { store } = it.services;
    expect(await alertViews(store, await store.alerts.byId([digestId]))).toMatchObject([
      { count: 2, resolvedCount: 0, messages: { "text.digest": expect.stringContaining("2 alerts") } },
    ]);
  });

  test("counts a thing that flaps once, however many steps its alerts fill", async () => {
    const it = await shop({ subscription: { digest: { wait: "4m", every: "5m" } } });
    for (let turn = 0; turn < 61; turn++) await it.tell("ab", turn % 2 === 0 ? LOW : FULL);
    await it.pass(HOUR);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test("keeps an alarm's order when the stream does not", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(MINUTE);
    for (const food of [FULL, LOW, FULL]) await it.raiseAll(["a", "b"], food);
    for (const id of it.stream.splice(0).reverse()) await it.dispatch([id]);
    await it.pass(HOUR);
    expect(it.counts()).toEqual(["2 alerts", "2 resolved"]);
  });

  test("of hundreds closes over several invocations, and is written once for many alerts", async () => {
    const things = Array.from({ length: 300 }, (_, at) => `f-${at}`);
    const it = await shop({ things: [], subscription: { group: undefined, allPrincipals: true } });
    let [windowWrites, budget] = [0, Infinity];
    it.beforeCall = (method, input) => {
      budget--;
      if (method !== "get" && JSON.stringify(input).includes(':window"')) windowWrites++;
    };
    await it.raiseAll(things, LOW);
    await Promise.all([0, 1, 2].map(() => it.dispatch(it.stream.splice(0, 100))));
    let invocations = 0;
    it.services.outOfTime = () => budget <= 0;
    it.pick = (visible) => {
      [budget, invocations] = [25, invocations + 1];
      return visible.slice(0, 1);
    };
    await it.pass(HOUR);
    expect(it.counts()).toEqual(["300 alerts"]);
    expect(it.got.sms[0]).toContain("and 297 more");
    expect(invocations).toBeGreaterThan(6);
    expect(windowWrites).toBeLessThan(20);
    const deliveries = (await it.history()).map(({ deliveries: [{ status, digestId }] }) => `${status} ${digestId}`);
    expect([deliveries.length, new Set(deliveries).size]).toEqual([300, 1]);
  });

  test("goes on closing at once after a time limit, however old its retry message is", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    it.queue[0].receives = 40;
    it.services.outOfTime = () => true;
    await it.pass(30 * SECOND);
    it.services.outOfTime = () => false;
    await it.pass(SECOND);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test.each(["open", "closing"])("that lost its retry message while %s is closed for a later alert", async (phase) => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(SECOND);
    const step = phase === "open" ? ':window"' : ":C:";
    it.beforeCall = (_, input) => {
      if (JSON.stringify(input).includes(step)) throw new Error("The table is down.");
    };
    await it.pass(12 * HOUR);
    it.beforeCall = () => {};
    // A message that only waits is renewed by the sweeper, so it takes a purge to lose that one.
    await it.pass(0);
    it.queue = [];
    it.skip(HOUR);
    await it.tell("c", LOW);
    await it.pass(SECOND);
    expect(it.counts()).toEqual(["3 alerts"]);
  });

  test("is closed even if the copy of a message that has ended opens it", async () => {
    const it = await shop();
    await it.tell("a", LOW);
    const [copy] = it.queue;
    await it.pass(HOUR);
    it.beforeCall = async (method, input) => {
      if (method !== "get" || !input.Key.sk.endsWith(":window")) return;
      it.beforeCall = () => {};
      await it.receive([copy]);
    };
    await it.tell("bc", LOW);
    await it.pass(MINUTE);
    expect(it.counts().slice(1)).toEqual(["2 alerts"]);
  });

  test("that waits for its last message gets no second retry message", async () => {
    const it = await shop();
    it.answer = () => DOWN;
    await it.tell("ab", LOW);
    await it.pass(MINUTE);
    await it.tell("c", LOW);
    await it.pass(HOUR);
    const { length } = it.queue;
    await it.tell("d", LOW);
    expect(it.queue).toHaveLength(length);
  });
});

describe("a single subscription", () => {
  test("gathers the matches of an event that alerts on each", async () => {
    const event = { disableAlertThreshold: true, resolvedTargets: undefined };
    const it = await subscribed({ event, subscription: { digest } });
    await it.report(...Array(25).keys());
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired Low food: 25 alerts (f-1)"]);
  });

  test("sends a match that overtook an earlier one, and then that one", async () => {
    const event = { disableAlertThreshold: true, resolvedTargets: undefined };
    const it = await subscribed({ event, subscription: { digest } });
    await it.raise(1, 2);
    await it.dispatch([it.stream.pop()]);
    await it.pass(MINUTE);
    await it.dispatch();
    await it.pass(HOUR);
    expect(it.got.sms).toEqual(["fired 2", "fired 1"]);
  });

  test("gets one reminder for each window", async () => {
    const it = await subscribed({
      event: { repeatEvery: "1m" },
      subscription: { digest: { wait: "90s", every: "5m" } },
    });
    await it.report(LOW);
    await it.pass(12 * MINUTE);
    expect(it.got.sms).toEqual(["fired 10", "reminder 10", "reminder 10"]);
  });
});

describe("while a window is open", () => {
  test.each([
    ["a snooze", (it) => it.change({ snoozedUntil: it.now() + HOUR }), "snoozed"],
    ["disabling", (it) => it.change({ enabled: false }), "disabled"],
    ["deleting", (it) => unsubscribe(it.services, ["s"]), "deleted"],
    ["removing the target", (it) => it.removeTarget(SMS), "deleted"],
  ])("%s stops it", async (_, stop, word) => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(SECOND);
    await stop(it);
    await it.pass(2 * HOUR);
    expect([it.got.sms, it.errors]).toEqual([[], []]);
    expect(it.outcomes()).toEqual(Array(2).fill(expect.stringMatching(`^suppressed.*${word}`)));
  });

  test("a thing that leaves is left out", async () => {
    const it = await shop();
    await it.tell("abc", LOW);
    await it.place("a", []);
    await it.pass(MINUTE);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test.each([
    ["ab", [], "suppressed: All its things have left the group, or were deleted."],
    ["a", ["2 alerts"], "sent"],
  ])("a digest that is being retried, once %s of a and b have left", async (leaving, counts, outcome) => {
    const it = await shop();
    await it.tell("ab", LOW);
    it.answer = () => DOWN;
    await it.pass(2 * MINUTE);
    for (const thing of leaving) await it.place(thing, []);
    it.answer = () => undefined;
    await it.pass(HOUR);
    expect([it.counts(), it.outcomes().at(-1)]).toEqual([counts, outcome]);
  });

  test("an alert whose alarm an edit re-arms is told, unless a reading comes first", async () => {
    const it = await shop();
    await it.tell("abc", LOW);
    await it.change({ ruleParameterValues: { min: 5 } });
    await it.tell("b", FULL);
    await it.tell("c", 1);
    await it.pass(HOUR);
    const told = (await it.history()).filter(({ deliveries }) => deliveries[0].status === "sent");
    expect(told.map(({ principalValue, attributes }) => `${principalValue} ${attributes.food}`)).toEqual([
      "a 10",
      "c 1",
    ]);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test("removing digest loses nothing, and later alerts go at once", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(SECOND);
    await it.change({ digest: null });
    await it.tell("c", LOW);
    expect(it.got.sms).toEqual(["fired 10"]);
    await it.pass(MINUTE);
    await it.tell("a", FULL);
    expect(it.counts()).toEqual(["10", "2 alerts", "90"]);
  });

  test.each([[null], [{ wait: "1s", every: "1s" }]])("a change to %j applies from the next alert", async (changed) => {
    const it = await shop({ subscription: { digest: { wait: "1d", every: "1d" } } });
    await it.tell("abc", LOW);
    await it.pass(MINUTE);
    await it.change({ digest: changed });
    await it.tell("a", FULL);
    await it.pass(SECOND);
    expect(it.counts()).toEqual(["2 alerts"]);
  });

  test("an erasure removes the window, and earlier digests", async () => {
    const it = await shop();
    await it.tell("ab", LOW);
    await it.pass(MINUTE);
    await it.tell("cd", LOW);
    await it.pass(SECOND);
    expect(it.windowItems()).toHaveLength(4);
    await erase(it.services, "ana");
    await it.receive([...it.queue]);
    expect([it.windowItems(), it.tables.items.alerts.size, it.queue]).toEqual([[], 0, []]);
  });
});

describe("a digest is one message", () => {
  test("to quiet hours, after which it tells what is still true", async () => {
    const it = await shop({ preferences: { quietHours: { from: "11:00", to: "14:00" } } });
    await it.tell("abc", LOW);
    await it.pass(HOUR);
    await it.tell("a", FULL);
    await it.tell("de", LOW);
    await it.pass(59 * MINUTE);
    expect(it.got.sms).toEqual([]);
    await it.pass(MINUTE);
    expect(it.counts()).toEqual(["4 alerts"]);
  });

  test("to a daily limit, and what that keeps back gets no all-clear", async () => {
    const it = await shop({ preferences: { dailyLimits: { sms: 1 } } });
    await it.tell("abc", LOW);
    await it.pass(MINUTE);
    await it.tell("de", LOW);
    await it.pass(HOUR);
    expect((await it.history()).at(-1).deliveries[0].reason).toContain("daily limit of 1");
    await it.prefer({});
    await it.tell("abcde", FULL);
    await it.pass(HOUR);
    expect(it.counts()).toEqual(["3 alerts", "3 resolved"]);
  });

  test.each([[DOWN], [{ is: "throttled", reason: "Too fast.", retryAfterMs: MINUTE }]])(
    "to retries, and the next counts every from its arrival: %j",
    async (outcome) => {
      const it = await shop();
      const fails = failingTimes(8, outcome);
      const times = [];
      it.answer = () => fails() ?? void times.push(it.now());
      await it.tell("ab", LOW);
      await it.pass(MINUTE);
      expect((await it.history())[0].deliveries[0]).toMatchObject({ status: "retrying", reason: outcome.reason });
      await it.tell("ab", FULL);
      await it.pass(2 * HOUR);
      expect(it.counts()).toEqual(["2 alerts", "2 resolved"]);
      expect(times[1] - times[0]).toBeGreaterThanOrEqual(5 * MINUTE);
    },
  );

  test("to a snooze that comes while it is retried", async () => {
    const it = await shop();
    it.answer = failingTimes(1);
    await it.tell("ab", LOW);
    await it.pass(30 * SECOND);
    await it.change({ snoozedUntil: it.now() + HOUR });
    await it.pass(2 * HOUR);
    expect(it.got.sms).toEqual([]);
    expect((await it.history())[0].deliveries[0]).toMatchObject({ status: "suppressed", attempts: 1 });
  });

  test("among the dead letters, and a redrive sends what is still true of it", async () => {
    const it = await shop();
    it.answer = () => DOWN;
    await it.tell("abc", LOW);
    await it.pass(4 * HOUR);
    expect(it.deadLetters).toHaveLength(1);
    expect((await it.history())[0].deliveries[0]).toMatchObject({ status: "failed", attempts: 16 });
    it.answer = () => undefined;
    await it.tell("a", FULL);
    await it.redrive([...it.deadLetters, ...it.deadLetters]);
    await it.pass(HOUR);
    await it.tell("bc", FULL);
    await it.pass(HOUR);
    expect([it.counts(), it.errors]).toEqual([["2 alerts", "2 resolved"], []]);
  });
});

test("an alert joins the digest of a target with after once it is due, unless it is acknowledged", async () => {
  const it = await shop({ targets: [{ ...SMS, after: "15m" }] });
  await it.tell("abcde", LOW);
  await it.acknowledge(0);
  await it.pass(15 * MINUTE + 10 * SECOND);
  await it.acknowledge(1);
  expect(it.got.sms).toEqual([]);
  await it.pass(MINUTE);
  await it.tell("abcde", FULL);
  await it.pass(HOUR);
  expect(it.counts()).toEqual(["3 alerts", "3 resolved"]);
});

test("an alarm that is re-armed while it waits in a window is not escalated", async () => {
  const it = await shop({ targets: [{ ...SMS, after: "15m" }] });
  await it.tell("ab", LOW);
  await it.pass(15 * MINUTE + 10 * SECOND);
  await it.change({ ruleParameterValues: { min: 5 } });
  await it.pass(HOUR);
  expect(it.outcomes()).toEqual(Array(2).fill("suppressed: It was re-armed before it was escalated to this target."));
});

test.each([
  [{ chat: '{"text":"Low"}' }, digest, [expect.stringContaining('a JSON template "chat.digest"')]],
  [{ chat: '{"text":"Low"}', "chat.digest": "Low" }, digest, [expect.stringContaining("may refuse")]],
  [{ chat: '{"text":"Low"}', "chat.digest": '{"text":"Low"}' }, digest, []],
  [{ chat: '{"text":"Low"}' }, undefined, []],
  [{ chat: "Low" }, digest, []],
])("a webhook with the templates %j and the digest %j gets the warnings %j", (templates, digest, warnings) => {
  const event = eventDefinition({ templates, supportedTargets: { webhook: "chat" } });
  expect(digestFormWarnings({ digest, targets: [WEBHOOK] }, event)).toEqual(warnings);
});

test("the API gives that warning on subscribing, and in the status", async () => {
  const service = new InMemory();
  await service.addSource();
  const forms = {
    templates: { chat: '{"text":"Low"}' },
    supportedTargets: { mqtt: "chat" },
    resolvedTargets: undefined,
  };
  await service.addEvent({ conditions: over(1), ...forms });
  const api = httpApiOn(service, { services: { whyDead: async () => undefined } });
  const wanted = { user: { id: "ana" }, principalValue: "f-1", digest, targets: { mqtt: [{ topic: "alerts/ana" }] } };
  const { body, location } = await api("POST", "/events/event/subscriptions", wanted);
  expect(body).toMatchObject({ warnings: [expect.stringContaining("chat.digest")] });
  expect((await api("GET", `${location}/status`)).body).toMatchObject({
    heldBackBy: expect.arrayContaining(body.warnings),
  });
});

test("a table gets a row for each alert, at once", async () => {
  const table = { type: "dynamodb", tableName: "log", columns: [] };
  const it = await shop({ targets: [table] });
  const rows = [];
  it.services.channels.dynamodb = async (_, { alert }) => rows.push(alert.principalValue) && { is: "sent" };
  await it.tell("ab", LOW);
  expect(rows.sort()).toEqual(["a", "b"]);
  expect(reasonsInDigests({ digest, targets: [table] })).toEqual([]);
});

describe("the settings", () => {
  test("have defaults", () => {
    expect(parse(SubscriptionPatch, { digest: {} })).toEqual({ digest });
  });

  test.each([
    [{ wait: 30 }, "digest.wait: It is not a duration"],
    [{ every: "0s" }, "digest.every: It is out of range"],
    [{ evry: "5m" }, 'Did you mean "every"?'],
    [true, "digest: It is a boolean. Give an object."],
  ])("refuse %j", (given, words) => {
    expect(() => parse(SubscriptionPatch, { digest: given })).toThrow(words);
  });

  test("must leave room for each target's after, whichever is set last", async () => {
    const long = { ...digest, wait: "45d" };
    const late = { ...SMS, after: "45d" };
    const words = "It waits 45d for a target's after, and then up to 45d for digest.wait.";
    const escalating = await subscribed({ targets: [late] });
    await expect(escalating.change({ digest: long })).rejects.toThrow(new RegExp(`^digest.wait: .*${words}`));
    await escalating.change({ digest: { ...digest, wait: "44d" } });

    const gathering = await subscribed();
    await gathering.change({ digest: long });
    await expect(gathering.addTarget(late)).rejects.toThrow(new RegExp(`^after: .*${words}`));
  });

  test("must be shorter than the history, and are stored so that older code refuses them", async () => {
    const it = await subscribed();
    const format = () => it.tables.get({ TableName: "config", Key: { pk: "S:s", sk: "type:S" } }).Item.format;
    await expect(it.change({ digest: { ...digest, every: "90d" } })).rejects.toThrow("digest.every: An alert leaves");
    await it.change({ digest });
    expect([(await it.change({ enabled: true })).digest, format()]).toEqual([digest, 2]);
    expect([(await it.change({ digest: null })).digest, format()]).toEqual([undefined, 1]);
  });
});
