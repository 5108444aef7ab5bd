import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { dynamoDbChannel } from "../../runtime/delivery/channels/dynamodb";
import { subscriptionFromCdf } from "../../runtime/model/cdf";
import { EventDraft } from "../../runtime/model/event";
import { isLargerThan, jsonBytes } from "../../runtime/model/json";
import { equal, operators } from "../../runtime/model/operators";
import { parse } from "../../runtime/model/parse";
import { SourceDraft } from "../../runtime/model/source";
import { SubscriptionDraft } from "../../runtime/model/subscription";
import { parseTarget } from "../../runtime/model/target";
import { composeAlert } from "../../runtime/rules/alerts";
import { attributesWithin } from "../../runtime/rules/attributes";
import { evaluate } from "../../runtime/rules/conditions";
import { compileEvent } from "../../runtime/rules/definition";
import { traceEvent } from "../../runtime/rules/explain";
import { compileTemplate } from "../../runtime/templates/compile";
import { render } from "../../runtime/templates/render";
import { eventDefinition, eventDraft, NOON, watchEntry } from "../support/factories";

afterEach(() => vi.restoreAllMocks());

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const mapOf = (count, make) => Object.fromEntries(times(count, (n) => [`k${n}`, make(n)]));

/** Counts each read of an entry. */
function counted(value) {
  const counter = { reads: 0, value };
  counter.value = new Proxy(value, {
    get(target, key) {
      if (typeof key === "string" && /^k?\d+$/.test(key)) counter.reads++;
      return target[key];
    },
  });
  return counter;
}

describe("input beyond a limit is refused unread", () => {
  const subscription = (targets) => ({ principalValue: "f-1", targets });
  const source = (attributes) => ({ name: "s", principal: "p", sourceType: "SQS", mapping: { attributes } });

  test.each([
    [
      "targets",
      times(150_000, () => 1),
      (email) => parse(SubscriptionDraft, subscription({ email })),
      "targets: It is over the limit of 20",
    ],
    [
      "CDF's targets",
      times(150_000, () => 1),
      (sms) => parse(SubscriptionDraft, subscriptionFromCdf(subscription({ sms }), [])),
      "targets: It is over the limit of 20",
    ],
    ["mapped facts", mapOf(201, () => 1), (facts) => parse(SourceDraft, source(facts)), "limit of 200 facts"],
  ])("%s", (_, given, accept, message) => {
    const counter = counted(given);
    expect(() => accept(counter.value)).toThrow(message);
    expect(counter.reads).toBe(0);
  });

  test.each(["templates", "supportedTargets", "resolvedTargets"])("%s", { tags: "slow" }, (field) => {
    expect(() => eventDraft({ [field]: mapOf(140_000, () => 1) })).toThrow(`${field}: It is over the limit of 256 KB`);
  });

  test("groups without a leaf", { tags: "slow" }, () => {
    const conditions = { all: times(30_000, () => ({ all: [] })) };
    expect(() => eventDraft({ conditions })).toThrow("conditions: It is over the limit of 256 KB");
  });

  test("an attributeMapping", { tags: "slow" }, () => {
    const attributeMapping = mapOf(140_000, () => 1);
    expect(() => parseTarget("dynamodb", { tableName: "rows", attributeMapping })).toThrow(/^attributeMapping: .*8 KB/);
  });

  test("an event is measured before its templates are compiled", () => {
    const draft = { ...eventDraft(), templates: mapOf(20, () => "{{".padEnd(16_000)) };
    expect(() => compileEvent(draft)).toThrow("over the limit of 256 KB");
  });
});

test("a target may be repeated in a full list", () => {
  const email = times(25, (n) => ({ address: `u${n % 20}@example.org` }));
  expect(parse(SubscriptionDraft, { principalValue: "f-1", targets: { email } }).targets.email).toHaveLength(25);
});

test("of thousands of wrong entries within the limits, ten are reported", { tags: "slow" }, () => {
  const { error } = EventDraft.safeParse({ name: "e", templates: mapOf(20_000, () => 1) });
  expect(error.issues.map(({ path }) => path.join("."))).toEqual(times(10, (n) => `templates.k${n}`));
});

describe("for many subscribers, a condition", () => {
  const judgeAll = (leaf, facts, parametersOf = () => ({})) => {
    const conditions = { all: [leaf] };
    return new Set(times(50, (n) => evaluate(conditions, facts, parametersOf(n))));
  };

  test.each([
    ["in", times(2000, (n) => n)],
    ["in", "$list"],
    ["greaterThan", 1],
  ])("reads a long text once for %s", (operator, value) => {
    const digits = `${"0".repeat(120_000 + JSON.stringify(value).length)}5000`;
    const matching = vi.spyOn(RegExp.prototype, "test");
    const truths = judgeAll({ fact: "v", operator, value }, { v: digits }, () => ({ list: [1, 2] }));
    const passes = matching.mock.calls.filter(([text]) => text === digits).length;
    expect([truths, passes]).toEqual([new Set([operator !== "in"]), 1]);
  });

  test.each([
    ["contains", (list) => [{ fact: "list", operator: "contains", value: "$p" }, { list }]],
    [
      "in",
      (list) => [
        { fact: "v", operator: "in", value: { fact: "list" } },
        { list, v: -1 },
      ],
    ],
    [
      "equal",
      (list) => [
        { fact: "list", operator: "notEqual", value: { fact: "v" } },
        { list, v: times(5000, (n) => n) },
      ],
    ],
    [
      "changed",
      (list) => [
        { fact: "list", operator: "changed", value: true },
        { list, __old: { list: times(5000, (n) => n) } },
      ],
    ],
  ])("goes through a long list at most twice for %s", (_, make) => {
    const list = counted(times(5000, (n) => n));
    const [leaf, facts] = make(list.value);
    expect(judgeAll(leaf, facts, (n) => ({ p: -1 - n }))).toEqual(new Set([false]));
    expect(list.reads).toBeLessThanOrEqual(10_000);
  });

  test("finds in a long list what a plain search finds", { tags: "slow" }, () => {
    const value = fc.constantFrom(
      0,
      -0,
      1,
      "1",
      " 1.0",
      "0",
      true,
      "TRUE",
      "false",
      false,
      "a",
      "b",
      2 ** 53,
      "9007199254740992",
      "9007199254740993",
      [1],
      ["1"],
      { a: 1 },
    );
    fc.assert(
      fc.property(
        value,
        fc.array(fc.oneof(value, fc.constant(null)), { minLength: 1, maxLength: 4 }),
        (sought, few) => {
          const truths = few.map((entry) => equal(sought, entry));
          const expected = truths.includes(true) || (truths.includes(false) ? false : "unknown");
          const list = times(20, () => few).flat();
          expect(times(2, () => operators.in.test(sought, list))).toEqual([expected, expected]);
        },
      ),
      { seed: 9, numRuns: 2000 },
    );
  });
});

describe("rendering", () => {
  const LOOPS = "{{~it.list :a}}{{~it.list :b}}{{~}}{{~}}";
  const compose = (event, attributes, name = "ana") =>
    composeAlert(
      { ...watchEntry(name), event, principalValue: "f-1" },
      { kind: "fired", time: NOON, attributes, cause: "m" },
      NOON,
    );

  test("gives all columns of an attributeMapping the work of one template", { tags: "slow" }, async () => {
    const list = counted(times(300, () => 0));
    const { alert } = compose(eventDefinition(), {});
    const send = vi.fn(async () => ({}));
    const write = (count) =>
      dynamoDbChannel({ send }, { now: () => NOON })(
        { tableName: "rows", columns: times(count, (n) => ({ name: `c${n}`, template: compileTemplate(LOOPS) })) },
        { alert: { ...alert, attributes: { list: list.value } }, parameters: {} },
      );
    expect(await write(100)).toMatchObject({ is: "refused", reason: expect.stringContaining("too many steps") });
    expect(list.reads).toBeLessThan(250_000);
    expect(await write(1)).toEqual({ is: "sent" });
    expect(send).toHaveBeenCalledTimes(1);
  });

  test("bounds an alert's templates together, and one that runs away spares the others", { tags: "slow" }, () => {
    const eventWith = (count) => {
      const draft = eventDraft({
        templates: { ...mapOf(count, () => LOOPS), last: "{{=it.list.length}}" },
        supportedTargets: { ...mapOf(count, (n) => `k${n}`), email: "last" },
      });
      return { ...eventDefinition(), ...draft, compiled: compileEvent(draft, "keep") };
    };
    const list = counted(times(1000, () => 0));
    expect(compose(eventWith(100), { list: list.value }).failures.length).toBeGreaterThanOrEqual(100);
    expect(list.reads).toBeLessThan(1_000_000);
    expect(compose(eventWith(1), { list: list.value }).alert.messages.last).toBe("1000");
  });

  test("goes through a large attribute as often for fifty subscribers as for one", () => {
    const event = eventDefinition({
      templates: { t: "{{?it.list}}{{=it.list[0]}}{{?}}" },
      supportedTargets: { sms: "t" },
    });
    const readsFor = (subscribers) => {
      const list = counted(times(5000, () => 7));
      const attributes = { list: list.value };
      for (let n = 0; n < subscribers; n++) compose(event, attributes, `u${n}`);
      return list.reads;
    };
    expect(readsFor(50) - readsFor(1)).toBe(49);
  });

  test.each(["indexOf(it.b)", "includes(it.b)", "split(it.b)", "replace(it.b, '')", "replaceAll(it.b, '')"])(
    "charges %s for the comparisons that a long search may take",
    (call) => {
      const run = (b) => render(compileTemplate(`{{=it.a.${call}}}`), { a: "a".repeat(30_000), b });
      expect(() => run("b".padEnd(15_000, "a"))).toThrow("too many steps");
      expect(run("b".padEnd(300, "a"))).not.toBe("");
    },
  );
});

test("a value far over a size is dropped without being read to its end", () => {
  const list = counted(times(100_000, () => 0));
  expect(attributesWithin({ list: list.value, v: 1 }, 4096)).toEqual({ v: 1 });
  expect(list.reads).toBeLessThan(10_000);
});

test("isLargerThan agrees with the size of the JSON", () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      expect([isLargerThan(value, jsonBytes(value)), isLargerThan(value, jsonBytes(value) - 1)]).toEqual([false, true]);
    }),
    { seed: 2 },
  );
});

test("a trace does not repeat a large fact for each leaf", () => {
  const conditions = { all: times(200, () => ({ fact: "v", operator: "equal", value: { fact: "v" } })) };
  const trace = traceEvent({ conditions }, { v: "x".repeat(500_000) }, {});
  expect(trace[0]).toMatchObject({ result: true, actual: `"${"x".repeat(119)}...` });
  expect(jsonBytes(trace)).toBeLessThan(200_000);
});
