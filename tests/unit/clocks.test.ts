import { describe, expect, test } from "vitest";
import { clockMs } from "../../runtime/model/time";
import { at, send, sendBatch, spanOf, under, WAIT, watching } from "../support/in-memory";

const LOW = { v: 5 };
const GOOD = { v: 50 };
const PARTIAL = { other: 1 };
const low = (time?, id?) => send(LOW, { time, id });
const good = (time?, id?) => send(GOOD, { time, id });

const plain = { conditions: under(10) };
const held = { ...plain, for: "30m" };
const reminding = { ...plain, repeatEvery: "1h" };
const silence = { absentFor: "1h" };
const everyMatch = { ...plain, disableAlertThreshold: true };

const told = async (event, timeline, options?) => (await watching(event, options)).play(timeline);

async function datesOf(event, timeline, options?) {
  const service = await watching(event, options);
  await service.play(timeline);
  return service.alerts.map(({ time }) => spanOf(Date.parse(time)));
}

describe("a clock that was never set", () => {
  test.each([0, 20, -3600, "1969-12-31T19:00:20", "1970-01-01T00:00:20", "1980-01-06", "2000-12-31T23:59:59.999Z"])(
    "shows %s, and the arrival stands in",
    async (time) => {
      expect(await datesOf(plain, { "1m": low(time), "2m": good(time), "3m": low(time) })).toEqual(["1m", "2m", "3m"]);
    },
  );

  test("is set from the first moment of 2001", async () => {
    expect(await datesOf(plain, { "1m": low("2001-01-01") })).toEqual([spanOf(Date.UTC(2001, 0, 1))]);
  });

  test("does not mute a device that restarts", async () => {
    const timeline = { "0s": low(at("0s")), "10m": good(at("10m")), "1h": low(20), "2h": low(3620) };
    expect(await told(plain, timeline)).toEqual(["fired 0s", "resolved 10m", "fired 1h"]);
  });

  test("yields to the message's own time", async () => {
    const timeline = { "5m": send({ ...LOW, ts: 20 }, { time: at("1m") }) };
    expect(await datesOf(plain, timeline, { source: { timeAttribute: "ts" } })).toEqual(["1m"]);
  });
});

describe("a reading from behind", () => {
  test.each([
    ["-1s", []],
    ["-30d", []],
    ["-30d1ms", ["5m"]],
    ["-2000d", ["5m"]],
  ])("by %s is dated %j", async (behind, dates) => {
    expect(await datesOf(plain, { "0s": low(at("0s")), "5m": good(at(behind)) })).toEqual(["0s", ...dates]);
  });

  test("is followed by more from the same clock, and by those from after it is set", async () => {
    const timeline = {
      "0s": low(at("0s")),
      "1m": good(at("-900d")),
      "2m": low(at("-899d")),
      "3m": good(at("-901d")),
      "4m": low(at("4m")),
    };
    expect(await datesOf(plain, timeline)).toEqual(["0s", "1m", "2m", "3m", "4m"]);
  });

  test("is measured against the newest reading that the alarm has kept", async () => {
    const event = { ...plain, repeatEvery: "40d" };
    const timeline = { "0s": low(at("0s")), "35d": low(at("35d")), "36d": good(at("-1d")) };
    expect(await told(event, timeline)).toEqual(["fired 0s", "resolved 36d"]);
  });

  test("stays late if it also arrived first, as a redriven one did", async () => {
    const redriven = send(GOOD, { time: at("0s"), firstSeen: { at: at("0s"), as: "first-try" } });
    expect(await told(plain, { "40d": low(at("40d")), "41d": redriven })).toEqual(["fired 40d"]);
  });

  test("is not undone by a retry from before the clock was reset", async () => {
    const retried = send(GOOD, { time: at("0s"), firstSeen: { at: at("0s"), as: "first-try" } });
    expect(await told(plain, { "1m": low(at("-400d")), "2m": retried })).toEqual(["fired 1m"]);
  });

  test("that is retried stays late once the clock has been set again", async () => {
    const retried = send(GOOD, { time: at("-400d"), firstSeen: { at: at("0s"), as: "first-try" } });
    expect(await told(plain, { "1m": low(at("-800d")), "2m": low(at("2m")), "3m": retried })).toEqual(["fired 1m"]);
  });

  test("that is sent again is judged once", async () => {
    const timeline = { "0s": low(at("0s")), "1m": good(at("-90d")), "2m": low(at("2m")), "3m": good(at("-90d")) };
    expect(await told(plain, timeline)).toEqual(["fired 0s", "resolved 1m", "fired 2m"]);
  });

  test("keeps its place in a batch, whose other readings are sorted", async () => {
    const batch = sendBatch([LOW, { time: at("2m") }], [GOOD, { time: at("1m") }], [GOOD, { time: at("-90d") }]);
    expect(await datesOf(plain, { "5m": batch })).toEqual(["2m", "5m"]);
  });

  test.each([
    ["-30d", ["-30d", "0s"]],
    ["-30d1ms", ["-30d1ms"]],
  ])("by %s in one batch gives alerts dated %j", async (behind, dates) => {
    const batch = sendBatch([GOOD, { time: at("0s") }], [LOW, { time: at(behind) }]);
    expect(await datesOf(plain, { "5m": batch })).toEqual(dates);
  });
});

describe("a step of the clock", () => {
  const steps = [
    ["from 1970", 20, at("1m")],
    ["from 2020", "2020-01-01", at("1m")],
    ["of 31 days", at("-31d"), at("1m")],
    ["back to 2020", at("0s"), "2020-01-01"],
    ["back to 1970", at("0s"), 20],
    ["from two hours behind to 1970", at("-2h"), 20],
    ["from two hours behind to 2020", at("-2h"), "2020-01-01"],
    ["from two hours behind to 2099", at("-2h"), "2099-01-01"],
  ];

  test.each(steps)("%s is not time held", async (_, first, second) => {
    expect(await told(held, { "0s": low(first), "1m": good(second), "2h": WAIT })).toEqual([]);
  });

  test.each(steps)("%s neither ends nor lengthens a hold", async (_, first, second) => {
    expect(await told(held, { "0s": low(first), "1m": low(second), "2h": WAIT })).toEqual(["fired 30m"]);
  });

  test.each(steps)("%s moves no reminder", async (_, first, second) => {
    const expected = ["fired 0s", "reminder 1h", "reminder 2h"];
    expect(await told(reminding, { "0s": low(first), "1m": low(second), "2h": WAIT })).toEqual(expected);
  });

  test.each(steps)("%s is no silence", async (_, first, second) => {
    expect(await told(silence, { "0s": good(first), "50m": good(second), "1h49m": WAIT })).toEqual([]);
  });

  test("after a reminder does not move the next", async () => {
    const timeline = { "0s": low("2020-01-01"), "1h30m": low(at("1h30m")), "2h": WAIT };
    expect(await told(reminding, timeline)).toEqual(["fired 0s", "reminder 1h", "reminder 2h"]);
  });

  test("of 30 days is a backlog, and counts", async () => {
    expect(await told(held, { "0s": low(at("-30d")), "1m": good(at("0s")) })).toEqual(["fired 1m", "resolved 1m"]);
  });

  test("counts as far as the arrivals show it", async () => {
    const service = await watching({ ...plain, for: "35d" });
    const timeline = { "0s": low(at("0s")), "40d": good(at("40d")) };
    expect(await service.play(timeline, { sweeps: false })).toEqual(["fired 40d", "resolved 40d"]);
  });

  test("into the future blocks no later reading", async () => {
    const timeline = { "1m": low(at("1d")), "2m": good("2099-01-01"), "3m": low(at("3m")) };
    expect(await datesOf(plain, timeline)).toEqual(["1m", "2m", "3m"]);
  });

  test("a second ahead still shows that a backlog held", async () => {
    expect(await told(held, { "0s": low(at("-2h")), "1m": low(at("1m1s")) })).toEqual(["fired 1m"]);
  });
});

describe("a silence", () => {
  test.each([
    ["none", undefined],
    ["1970", 7],
    ["2020", "2020-01-01T00:00:07Z"],
    ["a day before the last", at("-1d")],
    ["that of the last", at("0s")],
    ["within the silence", at("30m")],
    ["2099", "2099-01-01"],
  ])("is ended by a new reading whose time is %s, and can begin again", async (_, time) => {
    const timeline = { "0s": good(at("0s")), "3h": low(time), "6h": WAIT };
    // The service may skip signs of life for a quarter of the period, and waits that much longer.
    expect(await told(silence, timeline)).toEqual(["fired 1h15m", "resolved 3h", "fired 4h15m"]);
  });

  test("of a device that never reported is ended by a reading from before the subscription", async () => {
    expect(await told(silence, { "3h": low(at("-1d")) })).toEqual(["fired 1h", "resolved 3h"]);
  });

  test("is put off by readings from a clock that stands still", async () => {
    const ticks = ["0s", "50m", "100m", "150m"].map((span, id) => [span, good(at("0s"), id)]);
    expect(await told(silence, { ...Object.fromEntries(ticks), "4h": WAIT })).toEqual(["fired 3h45m"]);
  });

  test.each([[at("0s")], [at("0s"), "a"], [undefined, "a"]])("is not ended by a copy (%s, %s)", async (time, id) => {
    expect(await told(silence, { "0s": good(time, id), "3h": good(time, id) })).toEqual(["fired 1h15m"]);
  });

  test("that only the returning reading shows is told with its end", async () => {
    const service = await watching(silence);
    await service.play({ "0s": GOOD, "3h": LOW }, { sweeps: false });
    expect(service.alerts.map(({ kind, time, messages }) => [kind, spanOf(Date.parse(time)), messages.text])).toEqual([
      ["fired", "1h15m", "50"],
      ["resolved", "3h", "5"],
    ]);
  });

  test("is not found in a backlog in which the clock was set", async () => {
    const delayed = send(GOOD, { time: at("50m"), firstSeen: { at: at("50m"), as: "first-try" } });
    const timeline = { "0s": good(at("-400d")), "90m": delayed };
    expect(await (await watching(silence)).play(timeline, { sweeps: false })).toEqual([]);
  });

  test("is not found in a backlog without a gap", async () => {
    const backlog = sendBatch(...["50m", "100m", "150m"].map((span) => [GOOD, { time: at(span) }]));
    expect(await (await watching(silence)).play({ "0s": GOOD, "3h": backlog }, { sweeps: false })).toEqual([]);
  });
});

describe("a count since 1970", () => {
  test.each([
    1767225660,
    "1767225660.0",
    1767225660000,
    1767225660000000,
    "1767225660000000",
    1767225660000000000,
    "1767225660000000123",
  ])("is read by its size: %s", (count) => {
    expect(clockMs(count)).toBe(Date.parse("2026-01-01T00:01Z"));
  });

  test("in nanoseconds orders the readings", async () => {
    const reading = (v, span) => ({ v, ns: `${at(span)}000000` });
    const timeline = { "1m": reading(5, "1m"), "2m": reading(50, "0s"), "3m": reading(5, "3m") };
    expect(await told(plain, timeline, { source: { timeAttribute: "ns" } })).toEqual(["fired 1m"]);
  });
});

describe("a source's timeZone", () => {
  test.each([
    ["America/New_York", "2026-07-01T08:00", "2026-07-01T12:01Z", "2026-07-01T12:00Z"],
    ["America/New_York", "2026-01-01 08:00:00", "2026-07-01T12:01Z", "2026-01-01T13:00Z"],
    ["America/New_York", "2026-07-01T08:00Z", "2026-07-01T12:01Z", "2026-07-01T08:00Z"],
    ["America/New_York", "2026-07-01T08:00+02:00", "2026-07-01T12:01Z", "2026-07-01T06:00Z"],
    ["America/New_York", "2026-11-01T01:30", "2026-11-01T05:31Z", "2026-11-01T05:30Z"],
    ["America/New_York", "2026-11-01T01:30", "2026-11-01T06:31Z", "2026-11-01T06:30Z"],
    ["America/New_York", "2026-11-01T00:59", "2026-11-01T09:00Z", "2026-11-01T04:59Z"],
    ["America/New_York", "2026-11-01T02:00", "2026-11-01T05:00Z", "2026-11-01T07:00Z"],
    ["America/New_York", "2026-03-08T02:30", "2026-03-08T07:31Z", "2026-03-08T07:30Z"],
    ["Asia/Kathmandu", "2026-07-01T08:00", "2026-07-01T12:00Z", "2026-07-01T02:15Z"],
    ["Australia/Lord_Howe", "2026-04-05T01:45", "2026-04-04T15:16Z", "2026-04-04T15:15Z"],
    ["Pacific/Kiritimati", "2026-07-01", "2026-07-01T12:00Z", "2026-06-30T10:00Z"],
  ])("%s reads %s, arriving at %s, as %s", (timeZone, text, arrival, moment) => {
    expect(clockMs(text, { timeZone, near: Date.parse(arrival) })).toBe(Date.parse(moment));
  });

  const source = { timeAttribute: "at", timeZone: "America/New_York" };
  const night = (clock) => spanOf(Date.parse(`2026-11-01T${clock}Z`));
  const local = (v, clock) => ({ v, at: `2026-11-01T${clock}` });

  test("keeps a hold from firing when the hour comes again", async () => {
    const timeline = {
      [night("05:55")]: local(5, "01:55"),
      [night("06:00")]: local(50, "01:00"),
      [night("06:40")]: local(50, "01:40"),
    };
    expect(await told(held, timeline, { source })).toEqual([]);
  });

  test("tells apart two like readings of the hour that comes twice", async () => {
    const timeline = {
      [night("05:30")]: local(5, "01:30"),
      [night("06:00")]: local(50, "01:00"),
      [night("06:30")]: local(5, "01:30"),
    };
    expect(await datesOf(plain, timeline, { source })).toEqual(Object.keys(timeline));
  });

  test("also reads a message's own time", async () => {
    expect(await datesOf(plain, { "5m": low("2026-05-04T08:01") }, { source })).toEqual(["1m"]);
  });
});

describe("an id that comes again", () => {
  const episodes = ["fired 0s", "resolved 1m", "fired 19d"];

  test.each([
    ["another time", [at("0s"), at("1m"), at("19d")], episodes],
    ["another time of a clock that was never set", [20, 80, 21], episodes],
    ["another time in the future", ["2099-01-01", "2099-01-02", "2099-01-03"], episodes],
    ["the same time", [at("0s"), at("1m"), at("0s")], episodes.slice(0, 2)],
    ["the same time in the future", ["2099-01-01", "2099-01-02", "2099-01-01"], episodes.slice(0, 2)],
    ["the same time of a clock that was never set", [20, 80, 20], episodes.slice(0, 2)],
    ["no time", [], episodes.slice(0, 2)],
  ])("with %s", async (_, [first, second, third], expected) => {
    expect(await told(plain, { "0s": low(first, 1), "1m": good(second, 2), "19d": low(third, 1) })).toEqual(expected);
  });

  test("with another time in its timeAttribute is a new reading", async () => {
    const reading = (v, span, id) => [span, send({ v, ts: at(span) }, { id })];
    const timeline = Object.fromEntries([reading(5, "0s", 1), reading(50, "1m", 1), reading(5, "19d", 1)]);
    expect(await told(plain, timeline, { source: { timeAttribute: "ts" } })).toEqual(episodes);
  });

  test("with another time can begin a second hold", async () => {
    const timeline = { "0s": low(at("0s"), 1), "1h": good(at("1h"), 2), "2h": low(at("2h"), 1), "3h": WAIT };
    expect(await told(held, timeline)).toEqual(["fired 30m", "resolved 1h", "fired 2h30m"]);
  });

  test("is another match only with another time", async () => {
    const timeline = { "0s": low(at("0s"), 1), "1m": low(at("1m"), 1), "2m": low(at("0s"), 1) };
    expect(await told(everyMatch, timeline)).toEqual(["fired 0s", "fired 1m"]);
  });

  test("with no time does not end a later episode", async () => {
    const timeline = { "0s": low(null, 1), "1m": good(null, 2), "2m": low(null, 3), "3m": good(null, 2) };
    expect(await told(plain, timeline)).toEqual(["fired 0s", "resolved 1m", "fired 2m"]);
  });

  test("with no time, in a batch that is sent again, changes nothing", async () => {
    const batch = sendBatch(...Array.from({ length: 23 }, (_, id) => [id % 2 ? LOW : GOOD, { id }]));
    const service = await watching(plain);
    await service.play({ "0s": batch, "1m": low(null, "next") });
    expect(service.alerts).toHaveLength(23);
    expect(await service.play({ "2m": batch })).toHaveLength(23);
  });

  test.each([
    ["at once", plain],
    ["after a hold", held],
  ])("with no time, many episodes later, does not fire %s or hide the next", async (_, event) => {
    const service = await watching(event);
    for (let id = 0; id < 12; id++) await service.play({ [`${id}h`]: (id % 2 ? good : low)(null, id) });
    await service.play({ "20h": low(null, 0), "21h": WAIT });
    expect(service.alerts).toHaveLength(12);
    expect(await service.play({ "22h": low(null, "new"), "23h": WAIT })).toHaveLength(13);
  });
});

describe("a partial report", () => {
  const partial = (time) => send(PARTIAL, { time });

  test.each([
    ["ok", plain, GOOD],
    ["pending", { ...held, clearWhen: under(2, "other") }, LOW],
    ["firing", reminding, LOW],
  ])("writes nothing while an alarm is %s", async (_, event, first) => {
    const service = await watching(event);
    await service.play({ "0s": first });
    const before = service.pages();
    await service.play({ "20m": PARTIAL, "21m": { v: null }, "22m": { v: "n/a" }, "3h": PARTIAL }, { sweeps: false });
    expect(service.pages()).toEqual(before);
  });

  test("does not confirm a hold that an earlier reading, still on its way, ends", async () => {
    expect(await told(held, { "0s": low(at("-1h")), "1m": partial(at("0s")), "2m": good(at("-50m")) })).toEqual([]);
  });

  test("does not hide that a dip was overtaken", async () => {
    const timeline = { "0s": low(at("0s")), "10m": low(at("10m")), "11m": partial(at("11m")), "12m": good(at("5m")) };
    expect(await told(held, { ...timeline, "2h": WAIT })).toEqual(["fired 40m"]);
  });

  test("from a newer clock does not make a late reading pass for a reset", async () => {
    const timeline = { "0s": low(at("-40d")), "1m": partial(at("1m")), "2m": good(at("-41d")) };
    expect(await told(reminding, timeline)).toEqual(["fired 0s"]);
  });

  test("from another clock does not keep a batch from being sorted", async () => {
    const batch = sendBatch([GOOD, { time: at("2m") }], [PARTIAL, { time: "2020-01-01" }], [LOW, { time: at("1m") }]);
    expect(await datesOf(plain, { "5m": batch })).toEqual(["1m", "2m"]);
  });

  test("is whole enough if it meets clearWhen", async () => {
    const event = { ...plain, clearWhen: under(2, "other") };
    expect(await told(event, { "0s": LOW, "1m": { other: 3 }, "2m": PARTIAL })).toEqual(["fired 0s", "resolved 2m"]);
  });
});
