import { describe, expect, test } from "vitest";
import { digest } from "../../runtime/model/digest";
import { at, editEvent, over, send, under, WAIT, watching } from "../support/in-memory";

const LOW = { v: 5 };
const GOOD = { v: 50 };
const plain = { conditions: under(10) };
const held = { ...plain, for: "5m" };
const reminding = { ...plain, repeatEvery: "1h" };
const silence = { absentFor: "1h" };

// States as format 1 held them. The device's clock was two minutes behind.
const position = { time: at("-2m"), sequence: "0" };
const seen = { position, cause: "m1", arrivedAt: at("0s"), attributes: LOW };
const later = { position: { time: at("-1m") }, cause: "m2", arrivedAt: at("1m"), attributes: { v: 2 } };
const ok = { phase: "ok", position, cause: "m1" };
const pending = { ...ok, phase: "pending", seen };
const firing = { ...ok, phase: "firing", episode: { cause: "m1", firedAt: position.time } };
const withEpisode = (fields) => ({ ...firing, seen, episode: { ...firing.episode, ...fields } });
const reminded = withEpisode({ reminder: { cause: `m1/${at("58m")}`, time: at("58m") } });
const silent = { ...firing, episode: { cause: `silence/${at("0s")}`, firedAt: at("0s") } };

async function stored(event, state, entries = [{}]) {
  const service = await watching(event);
  const [item] = service.pages();
  const entry = { subscriptionId: "ana", userId: "ana", eventId: "event", enabled: true, parameters: {}, state };
  const page = { ...JSON.parse(item.doc), entries: entries.map((fields) => ({ ...entry, ...fields })) };
  service.tables.put({ TableName: "config", Item: { ...item, format: 1, doc: JSON.stringify(page) } });
  return service;
}

/** The page is due, so the first sweep works out its timer. */
async function timed(event, state) {
  const service = await stored(event, state, [{ dueAt: at("0s") }]);
  const [item] = service.pages();
  service.tables.put({ TableName: "config", Item: { ...item, dueShard: "0", dueAt: at("0s") } });
  return service;
}

describe("a page of format 1", () => {
  // biome-ignore format: a table
  test.each([
    ["new", plain, { phase: "ok" }, { "1m": LOW }, "fired 1m"],
    ["ok, and a late reading", plain, ok, { "1m": send(LOW, { time: at("-3m") }) }, ""],
    ["ok, and a clock that was reset", plain, ok, { "1m": send(LOW, { time: at("-90d") }) }, "fired 1m"],
    ["firing", plain, firing, { "1m": LOW, "2m": GOOD, "3m": LOW }, "resolved 2m, fired 3m"],
    ["ok, and a copy of its last message", plain, ok, { "1m": send(LOW, { id: "m1" }) }, ""],
    ["firing, and an edit of the threshold", plain, firing, { "1m": editEvent({ conditions: under(8) }), "2m": LOW }, ""],
    ["firing, and an edit to another fact", plain, firing, { "1m": editEvent({ conditions: over(80, "t") }), "2m": { t: 90 } }, "fired 2m"],
    ["firing, and reminders added", plain, firing, { "1m": editEvent({ repeatEvery: "1h" }), "1h": WAIT }, "reminder 58m"],
    ["pending", held, pending, { "1h": WAIT }, "fired 5m"],
    ["pending, and a dip", held, pending, { "1m": GOOD, "1h": WAIT }, ""],
    ["pending, and an overtaken dip", held, { ...pending, seen: { ...later, matched: true } }, { "2m": send(GOOD, { time: at("-90s") }), "1h": WAIT }, "fired 6m"],
    ["pending after a partial report, and a dip before it", held, { ...pending, seen: later }, { "2m": send(GOOD, { time: at("-90s") }), "1h": WAIT }, ""],
    ["pending, and an edit that its values meet", held, pending, { "1m": editEvent({ conditions: under(8) }), "1h": WAIT }, "fired 5m"],
    ["pending, and an edit that they do not", held, pending, { "1m": editEvent({ conditions: under(3) }), "1h": WAIT }, ""],
    ["reminding", reminding, withEpisode({}), { "1h": WAIT }, "reminder 1h"],
    ["reminded", reminding, reminded, { "2h": WAIT }, "reminder 2h"],
    ["acknowledged", reminding, withEpisode({ acknowledged: true }), { "3h": GOOD }, "resolved 3h"],
    ["armed for a silence", silence, { phase: "ok", armedAt: at("10m") }, { "2h": WAIT }, "fired 1h10m"],
    ["with a sign of life", silence, { phase: "ok", seen }, { "2h": WAIT }, "fired 1h15m"],
    ["silent", silence, silent, { "2h": send(LOW, { time: at("-1d") }) }, "resolved 2h"],
    ["silent, and an edit to conditions", silence, silent, { "1m": editEvent({ absentFor: null, ...plain }), "2m": LOW }, "fired 2m"],
  ])("goes on: %s", async (_, event, state, timeline, expected) => {
    expect((await (await timed(event, state)).play(timeline)).join(", ")).toBe(expected);
  });

  test("stays as it is until a reading is its sample or changes it", async () => {
    const service = await stored(plain, firing);
    await service.store.pages.read([{ sourceId: "feeders", principalValue: "f-1", number: 0 }]);
    expect(service.pages()).toMatchObject([{ format: 1 }]);
    await service.play({ "1m": LOW });
    expect(service.pages()).toMatchObject([{ format: 3, doc: expect.not.stringContaining('"state"') }]);
  });

  test.each([
    [firing, digest("ana", "fired", "m1")],
    [reminded, digest("ana", "reminder", reminded.episode.reminder.cause)],
  ])("ties an all-clear to the alerts that were stored with it", async (state, previous) => {
    const service = await stored(plain, state);
    await service.play({ "1h": GOOD });
    expect(service.alerts).toMatchObject([{ previous, follows: [digest("ana", "fired", "m1")] }]);
  });

  test("that is full still fits one item when it is written again", async () => {
    const attributes = { v: 5, note: "x".repeat(4000) };
    const entries = Array.from({ length: 32 }, (_, n) => ({
      ...{ subscriptionId: `s${n}`, userId: "温".repeat(256), parameters: { note: "x".repeat(4000) } },
      enabled: n === 0,
    }));
    const service = await stored(held, { ...pending, seen: { ...later, matched: true, attributes } }, entries);
    await service.play({ "2m": GOOD });
    const [{ format, doc }] = service.pages();
    expect([format, Buffer.byteLength(doc) < 399 * 1024]).toEqual([3, true]);
  });
});

describe("a page with every kind of entry", () => {
  const address = { sourceId: "feeders", principalValue: "f-2", number: 0 };
  const single = {
    subscriptionId: "s",
    userId: "u",
    eventId: "e",
    enabled: true,
    parameters: {},
    alarm: { phase: "ok" },
  };
  const page = {
    ...address,
    placed: ["all"],
    entries: [
      single,
      {
        ...single,
        enabled: false,
        parameters: { v: [null] },
        dueAt: 1,
        firstSample: 0,
        lastAlert: { id: "a", number: 2 },
      },
      { ...single, fleet: { alarmId: "of-a-group", revision: 3, group: "north" } },
      { ...single, subscriptionId: "all", dueAt: 2, fleet: { alarmId: "of-all", revision: 0 } },
    ],
  };

  test("reads as it was written", async () => {
    const { store } = await watching(plain);
    await store.commit([store.pages.put(page, undefined)]);
    expect((await store.pages.read([address]))[0].value).toEqual(page);
  });

  test("reads from format 2", async () => {
    const { store, tables } = await watching(plain);
    const { Item } = store.pages.put(page, undefined).Put;
    tables.put({ TableName: "config", Item: { ...Item, format: 2, doc: JSON.stringify(page) } });
    expect((await store.pages.read([address]))[0].value).toEqual(page);
  });
});

test("a page of a later format is refused, not misread", async () => {
  const service = await watching(plain);
  service.tables.put({ TableName: "config", Item: { ...service.pages()[0], format: 4 } });
  await expect(send(LOW)(service)).rejects.toThrow(/format 4.*Deploy the newer release/);
});
