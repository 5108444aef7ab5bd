import { marshall } from "@aws-sdk/util-dynamodb";
import { describe, expect, test } from "vitest";
import { assertRule } from "../../cli/rule-tests";
import { unsubscribe } from "../../runtime/management/unsubscribe";
import { jsonBytes } from "../../runtime/model/json";
import { commonEvent, streamRecord } from "../support/factories";
import {
  at,
  editEvent,
  editSource,
  editSubscription,
  send,
  sendBatch,
  under,
  WAIT,
  watching,
  when,
} from "../support/in-memory";

const low = (...facts) => facts.flatMap((fact) => under(10, fact).all);
const both = { conditions: { all: low("a", "b") } };
const either = { conditions: { any: low("a", "b") } };
const onChange = {
  conditions: when("v", "changed", true),
  disableAlertThreshold: true,
  templates: { text: "{{=it.__old.v}}>{{=it.v}}" },
};

const remembering = (event, remember = "1d") => watching(event, { source: { remember } });
const told = async (event, timeline, remember?) => (await remembering(event, remember)).play(timeline);
const taken = (span, attributes) => send(attributes, { time: at(span) });
const texts = ({ alerts }) => alerts.map(({ messages }) => messages.text);
const memoryOf = (service) => JSON.parse(service.pages()[0].doc).memory;

async function textsOf(event, timeline) {
  const service = await remembering(event);
  await service.play(timeline);
  return texts(service);
}

describe("facts that arrive apart", () => {
  test("meet an all together, and clear an any together", async () => {
    expect(await told(both, { "1m": { a: 1 }, "2m": { b: 1 }, "3m": { a: 50 } })).toEqual(["fired 2m", "resolved 3m"]);
    expect(await told(either, { "1m": { a: 1 }, "2m": { b: 50 }, "3m": { a: 50 } })).toEqual([
      "fired 1m",
      "resolved 3m",
    ]);
  });

  test("may be parts of one object, or of a list", async () => {
    const nested = { conditions: { all: low("door.a", "door.b", "probes.1") } };
    const timeline = { "1m": { door: { a: 1 } }, "2m": { probes: [50, 1] }, "3m": { door: { b: 1 } } };
    expect(await told(nested, timeline)).toEqual(["fired 3m"]);
  });

  // biome-ignore format: a table
  test.each([
    ["door.a", { "1m": { "door.a": 1 }, "2m": { door: { a: 50 } }, "3m": { "door.a": 1 } }, "fired 1m, resolved 2m, fired 3m"],
    ["probes[1]", { "1m": { "probes[1]": 1 }, "2m": { probes: [1, 50] } }, "fired 1m, resolved 2m"],
    ["door.a", { "2m": taken("2m", { door: { a: 50 } }), "3m": taken("1m", { "door.a": 1 }) }, ""],
    ["door.a", { "1m": { "door.a": 50 }, "2m": { door: { a: 1 }, __sourceChangeType: "MODIFY", __old: { "door.a": 50 } } }, "fired 2m"],
  ])("%s is one fact, whether it comes as a key or nested: %#", async (fact, timeline, expected) => {
    expect((await told({ conditions: under(10, fact) }, timeline)).join(", ")).toBe(expected);
  });

  test("a key with a dot outdates the nested value, be that earlier or late", async () => {
    const event = {
      conditions: under(10, "door.a"),
      disableAlertThreshold: true,
      templates: { text: "at {{=it.door.a}}" },
    };
    const timeline = { "1m": { door: { a: 50 } }, "3m": { "door.a": 1 }, "4m": taken("2m", { door: { a: 60 } }) };
    expect(await textsOf(event, timeline)).toEqual(["at "]);
  });

  test("a key with a dot outlasts a number that has its first part for a name", async () => {
    const timeline = { "1m": { "door.a": 1 }, "2m": { door: 50 }, "3m": { b: 1 } };
    expect(await told({ conditions: { all: low("door.a", "b") } }, timeline)).toEqual(["fired 3m"]);
  });

  test("an object that is named whole is replaced whole", async () => {
    const event = { ...both, templates: { text: "{{=it.place}}" } };
    const timeline = { "1m": { a: 1, place: { room: 4 } }, "2m": { place: { van: 7 } }, "3m": { b: 1 } };
    expect(await textsOf(event, timeline)).toEqual(['{"van":7}']);
  });

  test("a position is never made of two, though the template names its parts", async () => {
    const home = { lat: 59.91, lon: 10.75 };
    const event = {
      conditions: when("gps", "outside", { ...home, radiusMeters: 200 }),
      disableAlertThreshold: true,
      templates: { text: "{{=it.gps.lat}} {{=it.gps.lon}}" },
    };
    const places = [home, { lon: 11 }, { lat: 60, lon: 12 }, { fix: false }];
    const timeline = Object.fromEntries(places.map((gps, minute) => [`${minute + 1}m`, { gps }]));
    expect(await textsOf(event, timeline)).toEqual(["60 12"]);
  });

  test("the parts of an object still meet if it is only printed, or asked to exist", async () => {
    const all = [...when("door", "exists", true).all, ...low("door.a", "door.b")];
    const event = { conditions: { all }, templates: { text: "{{=it.door}}" } };
    expect(await told(event, { "1m": { door: { a: 1 } }, "2m": { door: { b: 1 } } })).toEqual(["fired 2m"]);
  });

  test("null makes a fact unknown, and all that is inside it, even to an older value that comes later", async () => {
    expect(await told(both, { "1m": { a: 1 }, "2m": { a: null }, "3m": { b: 1 } })).toEqual([]);
    const timeline = { "1m": { door: { a: 1 } }, "3m": { door: null }, "4m": taken("2m", { door: { a: 2 } }) };
    const nested = { conditions: { all: low("door.a", "b") } };
    expect(await told(nested, { ...timeline, "5m": { b: 1 }, "6m": { door: { a: 3 } } })).toEqual(["fired 6m"]);
  });

  test("a value lasts as long as remember says", async () => {
    expect(await told(both, { "0s": { a: 1 }, "1h": { b: 1 } }, "1h")).toEqual(["fired 1h"]);
    expect(await told(both, { "0s": { a: 1 }, "61m": { b: 1 } }, "1h")).toEqual([]);
    expect(await told(both, { "2h": { b: 1 }, "3h": taken("0s", { a: 1 }) }, "1h")).toEqual([]);
  });

  test("a reading with none of the facts is not judged, and ends a silence", async () => {
    const everyMatch = { conditions: under(10), disableAlertThreshold: true, templates: { text: "{{=it.name}}" } };
    expect(await told(everyMatch, { "1m": { v: 1 }, "2m": { name: "x" }, "3m": { other: 1 } })).toEqual(["fired 1m"]);
    expect(await told({ absentFor: "1h" }, { "2h": { other: 1 } })).toEqual(["fired 1h", "resolved 2h"]);
  });
});

describe("late readings", () => {
  test("an older value neither fires nor replaces a newer one", async () => {
    expect(await told(either, { "2m": { a: 50 }, "3m": taken("1m", { a: 1 }), "4m": { b: 50 } })).toEqual([]);
  });

  test("the newest value of a fact counts, though a later reading has changed the alarm", async () => {
    const timeline = { "1m": { a: 1 }, "5m": { b: 1 }, "6m": taken("2m", { a: 50 }), "7m": taken("3m", { a: 1 }) };
    expect(await told(both, timeline)).toEqual(["fired 5m", "resolved 6m", "fired 7m"]);
  });

  test("a hold is not counted from before all of its facts were so", async () => {
    const timeline = { "20m": { a: 1 }, "21m": taken("1m", { b: 1 }), "22m": taken("22m", { b: 2 }), "1h": WAIT };
    expect(await told({ ...both, for: "10m" }, timeline)).toEqual(["fired 30m"]);
  });

  test("one from before the memory began is still late for the alarm", async () => {
    const service = await watching({ conditions: under(10) });
    const timeline = { "5m": { v: 1 }, "6m": editSource({ remember: "1d" }), "7m": taken("1m", { v: 50 }) };
    expect(await service.play(timeline)).toEqual(["fired 5m"]);
  });

  test("of two messages with one time, the later to arrive counts", async () => {
    expect(await textsOf(onChange, { "1m": taken("0s", { v: 1 }), "2m": taken("0s", { v: 2 }) })).toEqual(["1>2"]);
  });

  test("a clock that is reset mutes nothing, and one that is set ages nothing", async () => {
    const reset = { "1m": { a: 50, b: 1 }, "2m": taken("-400d", { a: 1 }), "3m": taken("-399d", { b: 50 }) };
    expect(await told(both, reset)).toEqual(["fired 2m", "resolved 3m"]);
    expect(await told(both, { "1m": taken("-400d", { a: 1 }), "2m": { b: 1 } })).toEqual(["fired 2m"]);
  });
});

describe("changed", () => {
  test("is unknown without an earlier value, and false for a fact that the reading leaves out", async () => {
    expect(await told({ conditions: when("v", "changed", false) }, { "1m": { v: 1 }, "2m": { v: 1 } })).toEqual([
      "fired 2m",
    ]);
    const event = { ...onChange, conditions: { all: [...onChange.conditions.all, ...low("a")] } };
    expect(await textsOf(event, { "1m": { v: 1, a: 1 }, "2m": { v: 2 }, "3m": { a: 2 } })).toEqual(["1>2"]);
  });

  test("does not fire again for a message or a batch that comes again without a time", async () => {
    const batch = sendBatch(...Array.from({ length: 20 }, (_, n) => [{ v: Math.floor(n / 10) }, { id: `m${n}` }]));
    const again = send({ v: 2 }, { id: "two" });
    const timeline = { "1m": batch, "2m": again, "3m": { v: 3 }, "4m": batch, "5m": again };
    expect(await textsOf(onChange, timeline)).toEqual(["0>1", "1>2", "2>3"]);
  });

  test("fires once for each change when a batch of several transactions fails halfway, and comes again", async () => {
    const service = await remembering(onChange);
    const batch = Array.from({ length: 250 }, (_, v) => commonEvent({ v }, { id: `m${v}` }));
    service.intercept = async (method, _input, proceed) => {
      if (method === "transactWrite" && service.alerts.length > 0) throw new Error("Down");
      return proceed();
    };
    await expect(service.process(batch)).rejects.toThrow("Down");
    expect(service.alerts.length).toBeGreaterThan(0);
    service.intercept = async (_method, _input, proceed) => proceed();
    await service.play({ "1m": () => service.process(batch) });
    expect(texts(service)).toEqual(Array.from({ length: 249 }, (_, v) => `${v}>${v + 1}`));
  });

  test("reaches each subscriber once when one reading's alerts fill more than a transaction", async () => {
    const long = "温".repeat(250);
    const wording = { templates: { [long]: "{{=it.note}}{{=it.note}}" }, supportedTargets: { sms: long } };
    const service = await remembering({ ...onChange, name: long, ...wording });
    const { value: event } = await service.store.definitions.event("event");
    for (let n = 1; n < 32; n++) await service.subscribe(event, `${long}${n}`);
    await service.play({ "1m": { v: 1 } });
    service.calls.length = 0;
    await service.play({ "2m": { v: 2, note: "x".repeat(32_700) } });
    expect(service.calls.filter((call) => call === "transactWrite").length).toBeGreaterThan(1);
    expect(service.alerts).toHaveLength(32);
    expect(memoryOf(service).facts).toContainEqual(expect.objectContaining({ path: ["v"], value: 2 }));
  });

  test("on a table, compares a new row with the memory and a changed row with its old image", () => {
    const row = (minute, eventName, mode, old?) => {
      const { dynamodb } = streamRecord(marshall({ mode }), { eventName, OldImage: old && marshall({ mode: old }) });
      const { Keys, NewImage, OldImage } = dynamodb;
      return { at: `${minute}m`, streamRecord: { eventName, dynamodb: { Keys, NewImage, OldImage } } };
    };
    assertRule({
      source: { principal: "serial", remember: "1d" },
      event: {
        ...onChange,
        name: "Mode",
        conditions: when("mode", "changed", true),
        templates: { text: "{{=it.__old.mode}}>{{=it.mode}}" },
        supportedTargets: { sms: "text" },
      },
      subscriptions: [{ principalValue: "f-1" }],
      timeline: [
        row(1, "INSERT", "eco"),
        row(2, "INSERT", "eco"),
        row(3, "REMOVE", "off", "off"),
        row(4, "INSERT", "boost"),
        row(5, "MODIFY", "boost", "away"),
      ],
      expect: [
        { at: "4m", messages: { text: "eco>boost" } },
        { at: "5m", messages: { text: "away>boost" } },
      ],
    });
  });
});

describe("the memory", () => {
  test("holds no value that is too large, and no older one in its place", async () => {
    const event = {
      conditions: under(10),
      disableAlertThreshold: true,
      templates: { text: "{{=it.note ? it.note.length : 0}}" },
    };
    const timeline = {
      "1m": { note: "old" },
      "3m": { v: 1, note: "x".repeat(9000) },
      "4m": taken("2m", { note: "late" }),
    };
    expect(await textsOf(event, { ...timeline, "5m": { v: 2 } })).toEqual(["9000", "0"]);
  });

  test("gives up its oldest facts for room, and takes no older value of them", async () => {
    const names = Array.from({ length: 150 }, (_, n) => `f${n}`);
    const service = await remembering({ conditions: { any: low(...names) } });
    await service.play(Object.fromEntries(names.map((name, n) => [`${n + 1}m`, { [name]: 50 }])));
    expect(jsonBytes(memoryOf(service))).toBeLessThan(8400);
    expect(await service.play({ "4h": taken("0s", { f0: 1 }), "5h": { f0: 1 } })).toEqual(["fired 5h"]);
  });

  test("outlasts changes to subscriptions, and a new page starts with it", async () => {
    const service = await remembering(both);
    await service.play({ "1m": { a: 1 }, "2m": editSubscription({ enabled: false }) });
    const { value: event } = await service.store.definitions.event("event");
    for (let n = 1; n < 35; n++) await service.subscribe(event, `u${n}`);
    await unsubscribe(service.invocation(), ["u1"]);
    expect(await service.play({ "3m": { b: 1 } })).toHaveLength(33);
  });

  test("of a page that is made while a reading is judged gets that reading", async () => {
    const service = await remembering(both);
    const { value: event } = await service.store.definitions.event("event");
    for (let n = 1; n < 32; n++) await service.subscribe(event, `u${n}`);
    await service.play({ "1m": { a: 1 } });
    service.intercept = async (method, _input, proceed) => {
      if (method !== "put") return proceed();
      service.intercept = async (_method, _input, next) => next();
      await service.subscribe(event, "newcomer");
      return proceed();
    };
    expect(await service.play({ "2m": { a: 50 }, "3m": { b: 1 } })).toEqual([]);
    expect(service.pages()).toHaveLength(2);
  });

  test("holds only the facts that events name now", async () => {
    const edit = editEvent({ conditions: { all: low("a", "c") } });
    const service = await remembering(both);
    await service.play({ "1m": { a: 1, b: 50, c: 1 }, "2m": edit, "3m": { a: 2 } });
    expect(memoryOf(service).facts.map(({ path }) => path)).toEqual([["a"]]);
    expect(await service.play({ "4m": { c: 1 } })).toEqual(["fired 4m"]);
  });

  test.each([
    [{ remember: null }, { remember: "1d" }],
    [{ enabled: false }, { enabled: true }],
  ])("is dropped when readings pass it by under %o", async (off, on) => {
    const timeline = { "1m": { a: 1 }, "2m": editSource(off), "3m": { a: 50 }, "4m": editSource(on), "5m": { b: 1 } };
    expect(await told(both, timeline)).toEqual([]);
  });

  test("costs one write for a batch with news, and no further read", async () => {
    async function callsFor(source, attributes) {
      const service = await watching(both, { source });
      await service.play({ "1m": { a: 50 } });
      service.calls.length = 0;
      await sendBatch([attributes], [attributes])(service);
      return service.calls;
    }
    expect(await callsFor({}, { a: 60 })).toEqual(["batchGet"]);
    expect(await callsFor({ remember: "1d" }, { a: 60 })).toEqual(["batchGet", "put"]);
    expect(await callsFor({ remember: "1d" }, { other: 1 })).toEqual(["batchGet"]);
  });

  test("is never taken from the item cache", async () => {
    const service = await remembering(both);
    await service.play({ "1m": { a: 1, b: 50 } });
    const store = service.connect({ itemCache: { batchGet: async (input) => service.tables.batchGet(input) } });
    service.calls.length = 0;
    await service.process(commonEvent({ other: 1 }), { store });
    expect(service.calls).toEqual(["batchGet"]);
  });
});

test("a rule test's source remembers too", () => {
  const presence = (minute, eventType, second) => ({
    at: `${minute}m`,
    mqtt: { topic: "presence/boiler", payload: { eventType, timestamp: Date.UTC(2026, 0, 1, 0, 0, second) } },
  });
  const iotCore = { mqttTopic: "presence/+", principalValue: "topic(2)" };
  const testWith = (remember) => ({
    source: { timeAttribute: "timestamp", iotCore, remember },
    event: { name: "Gone", conditions: when("eventType", "equal", "disconnected") },
    subscriptions: [{ principalValue: "boiler" }],
    timeline: [presence(1, "connected", 20), presence(2, "disconnected", 10), presence(3, "disconnected", 30)],
  });
  assertRule({ ...testWith("7d"), expect: [{ at: "30s" }] });
  assertRule({ ...testWith(undefined), expect: [{ at: "10s" }] });
  expect(() => assertRule({ ...testWith("a week"), expect: [] })).toThrow(/source\.remember: It is not a duration/);
});
