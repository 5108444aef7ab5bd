import { describe, expect, test } from "vitest";
import { acknowledge } from "../../runtime/management/acknowledge";
import {
  at,
  editEvent,
  editSource,
  editSubscription,
  over,
  send,
  under,
  WAIT,
  watching,
  when,
} from "../support/in-memory";

const LOW = { v: 5 };
const GOOD = { v: 50 };

const plain = { conditions: under(10) };
const held = { ...plain, for: "20s" };
const wide = { ...plain, clearWhen: over(30) };
const reminding = { ...plain, repeatEvery: "40s" };
const silence = { absentFor: "20s" };
const everyMatch = { ...plain, disableAlertThreshold: true };
const toSilence = { conditions: null, for: null, ...silence };
const fromSilence = { absentFor: null, ...plain };
const toEveryMatch = { for: null, resolvedTargets: null, disableAlertThreshold: true };

const told = async (event, timeline, options?) => (await watching(event, options)).play(timeline);

/** Each row: the event, its edit at 30s, what follows, and the alerts from the edit on. */
function table(before, rows) {
  test.each(rows)("%s", async (_, event, patch, after, expected) => {
    const service = await watching(event);
    const earlier = await service.play({ ...before, "30s": editEvent(patch) });
    expect((await service.play(after)).slice(earlier.length).join(", ")).toBe(expected);
  });
}

// The job that follows an edit runs two seconds after it, which is when an overdue timer goes off.
const QUIET = { "100s": WAIT };
const lowGoodLow = { "40s": LOW, "41s": GOOD, "42s": LOW, "100s": WAIT };

describe("an alarm that is ok, with v=50 at 25s, after an edit that", () => {
  const twice = "fired 40s, resolved 41s, fired 42s";
  // biome-ignore format: a table
  table({ "15s": GOOD, "25s": GOOD }, [
    ["changes conditions", plain, { conditions: under(100) }, { "40s": GOOD }, "fired 40s"],
    ["adds for", plain, { for: "20s" }, lowGoodLow, "fired 1m2s"],
    ["changes for", held, { for: "5s" }, lowGoodLow, "fired 47s"],
    ["removes for", held, { for: null }, lowGoodLow, twice],
    ["adds clearWhen", plain, { clearWhen: over(60) }, lowGoodLow, "fired 40s"],
    ["changes clearWhen", wide, { clearWhen: over(60) }, lowGoodLow, "fired 40s"],
    ["removes clearWhen", { ...plain, clearWhen: over(60) }, { clearWhen: null }, lowGoodLow, twice],
    ["adds repeatEvery", plain, { repeatEvery: "40s" }, lowGoodLow, `${twice}, reminder 1m22s`],
    ["changes repeatEvery", reminding, { repeatEvery: "50s" }, lowGoodLow, `${twice}, reminder 1m32s`],
    ["removes repeatEvery", reminding, { repeatEvery: null }, lowGoodLow, twice],
    ["adds absentFor", plain, toSilence, QUIET, "fired 50s"],
    ["lengthens absentFor", silence, { absentFor: "40s" }, QUIET, "fired 1m10s"],
    ["shortens absentFor", silence, { absentFor: "8s" }, QUIET, "fired 38s"],
    ["removes absentFor", silence, fromSilence, QUIET, ""],
    ["replaces absentFor with conditions", silence, fromSilence, lowGoodLow, twice],
    ["adds resolvedTargets", { ...plain, resolvedTargets: {} }, { resolvedTargets: { sms: "text" } }, lowGoodLow, twice],
    ["removes resolvedTargets", plain, { resolvedTargets: null }, lowGoodLow, "fired 40s, fired 42s"],
    ["adds disableAlertThreshold", plain, toEveryMatch, { "40s": LOW, "41s": LOW }, "fired 40s, fired 41s"],
    ["removes disableAlertThreshold", everyMatch, { disableAlertThreshold: false }, { "40s": LOW, "41s": LOW }, "fired 40s"],
  ]);
});

describe("an alarm that is pending, with v=5 at 20s and v=2 at 25s, after an edit that", () => {
  const heldWide = { ...held, ...wide };
  const heldReminding = { ...held, ...reminding };
  const thenGood = { "50s": GOOD };
  const thenBetween = { "50s": { v: 20 } };
  // biome-ignore format: a table
  table({ "20s": LOW, "25s": { v: 2 } }, [
    ["only renames the event", held, { name: "Other", severity: "info" }, QUIET, "fired 40s"],
    ["keeps both readings within the conditions", held, { conditions: under(6) }, QUIET, "fired 40s"],
    ["keeps only the later one", held, { conditions: under(3) }, QUIET, "fired 45s"],
    ["keeps only the later one, before a late dip", held, { conditions: under(3) }, { "35s": send(GOOD, { time: at("22s") }), ...QUIET }, "fired 45s"],
    ["keeps only the earlier one", held, { conditions: over(3) }, QUIET, ""],
    ["keeps neither", held, { conditions: under(1) }, QUIET, ""],
    ["keeps neither, before one that it does", held, { conditions: under(1) }, { "35s": { v: 0 }, ...QUIET }, "fired 55s"],
    ["names another fact", held, { conditions: over(80, "temp") }, QUIET, ""],
    ["needs a further fact", held, { conditions: { all: [under(10), over(80, "temp")] } }, QUIET, ""],
    ["allows a further fact", held, { conditions: { any: [under(10), over(80, "temp")] } }, QUIET, "fired 40s"],
    ["lengthens for", held, { for: "60s" }, QUIET, "fired 1m20s"],
    ["lengthens for, before a dip", held, { for: "60s" }, { ...thenGood, ...QUIET }, ""],
    ["shortens for", held, { for: "15s" }, QUIET, "fired 35s"],
    ["shortens for to less than has held", held, { for: "1s" }, QUIET, "fired 32s"],
    ["removes for", held, { for: null }, QUIET, "fired 32s"],
    ["removes for, just before a dip", held, { for: null }, { "31s": GOOD, ...QUIET }, "fired 31s, resolved 31s"],
    ["removes for and keeps neither reading", held, { for: null, conditions: under(1) }, QUIET, ""],
    ["adds clearWhen", held, { clearWhen: over(30) }, thenBetween, "fired 40s"],
    ["adds clearWhen, before a dip that does not meet it", held, { clearWhen: over(30) }, { "35s": { v: 20 }, ...QUIET }, ""],
    ["changes clearWhen", heldWide, { clearWhen: over(15) }, thenBetween, "fired 40s, resolved 50s"],
    ["removes clearWhen", heldWide, { clearWhen: null }, thenBetween, "fired 40s, resolved 50s"],
    ["adds repeatEvery", held, { repeatEvery: "40s" }, QUIET, "fired 40s, reminder 1m20s"],
    ["changes repeatEvery", heldReminding, { repeatEvery: "50s" }, QUIET, "fired 40s, reminder 1m30s"],
    ["removes repeatEvery", heldReminding, { repeatEvery: null }, QUIET, "fired 40s"],
    ["adds absentFor", held, toSilence, QUIET, "fired 50s"],
    ["adds resolvedTargets", { ...held, resolvedTargets: {} }, { resolvedTargets: { sms: "text" } }, thenGood, "fired 40s, resolved 50s"],
    ["removes resolvedTargets", held, { resolvedTargets: null }, thenGood, "fired 40s"],
    ["adds disableAlertThreshold", held, toEveryMatch, { "40s": LOW, ...QUIET }, "fired 32s, fired 40s"],
  ]);

  test("raises the threshold over v=20 does not fire", async () => {
    const timeline = { "0s": { v: 20 }, "5s": editEvent({ conditions: over(100) }), "1h": WAIT };
    expect(await told({ conditions: over(10), for: "20s" }, timeline)).toEqual([]);
  });

  test("is not swept before the next reading does not fire either", async () => {
    const service = await watching(held);
    const timeline = { "0s": LOW, "5s": editEvent({ conditions: under(1) }), "50s": GOOD };
    expect(await service.play(timeline, { sweeps: false })).toEqual([]);
  });
});

describe("an alarm that is firing, with v=5 at 20s, after an edit that", () => {
  const goesOn = "resolved 41s, fired 42s";
  const thenBetween = { "40s": { v: 20 }, "42s": LOW };
  const hot = { temp: 90 };
  // biome-ignore format: a table
  table({ "20s": LOW }, [
    ["only renames the event", plain, { name: "Other", enabled: true }, lowGoodLow, goesOn],
    ["saves the threshold as text", plain, { conditions: under("10") }, lowGoodLow, goesOn],
    ["keeps the reading within the conditions", plain, { conditions: under(6) }, lowGoodLow, goesOn],
    ["leaves it outside, before a match", plain, { conditions: under(3) }, { "40s": { v: 2 } }, "fired 40s"],
    ["leaves it outside, before good readings", plain, { conditions: under(3) }, { "40s": LOW, "41s": LOW }, "resolved 40s"],
    ["leaves it outside, before a dip in a hold", plain, { conditions: under(3), for: "20s" }, { "40s": { v: 2 }, "41s": LOW }, "resolved 41s"],
    ["leaves it outside, but short of clearWhen", wide, { conditions: under(3) }, { "40s": LOW, "41s": GOOD }, "resolved 41s"],
    ["leaves it outside, with reminders", reminding, { conditions: under(3) }, QUIET, ""],
    ["leaves it outside, before an older match", plain, { conditions: under(3) }, { "40s": send({ v: 2 }, { time: at("10s") }) }, ""],
    ["names another fact", plain, { conditions: over(80, "temp") }, { "40s": hot, "41s": hot }, "fired 40s"],
    ["names another fact, which is fine", plain, { conditions: over(80, "temp") }, { "40s": { temp: 20 }, "41s": hot }, "fired 41s"],
    ["adds for", plain, { for: "50s" }, { "40s": LOW, "90s": GOOD }, "resolved 1m30s"],
    ["adds clearWhen", plain, { clearWhen: over(30) }, thenBetween, ""],
    ["adds a clearWhen that the reading meets too", plain, { clearWhen: over(1) }, lowGoodLow, goesOn],
    ["changes clearWhen", wide, { clearWhen: over(15) }, thenBetween, "resolved 40s, fired 42s"],
    ["removes clearWhen", wide, { clearWhen: null }, thenBetween, "resolved 40s, fired 42s"],
    ["adds repeatEvery", plain, { repeatEvery: "40s" }, QUIET, "reminder 1m, reminder 1m40s"],
    ["adds a repeatEvery that has passed twice", plain, { repeatEvery: "5s" }, { "36s": WAIT }, "reminder 32s, reminder 35s"],
    ["changes repeatEvery", reminding, { repeatEvery: "50s" }, QUIET, "reminder 1m10s"],
    ["removes repeatEvery", reminding, { repeatEvery: null }, QUIET, ""],
    ["adds absentFor", plain, toSilence, { "90s": LOW }, "fired 50s, resolved 1m30s"],
    ["adds absentFor, before a sign of life", plain, toSilence, { "40s": LOW, ...QUIET }, "fired 1m5s"],
    ["adds resolvedTargets", { ...plain, resolvedTargets: {} }, { resolvedTargets: { sms: "text" } }, lowGoodLow, goesOn],
    ["removes resolvedTargets", plain, { resolvedTargets: null }, lowGoodLow, "fired 42s"],
    ["adds disableAlertThreshold", plain, toEveryMatch, { "40s": LOW, "41s": LOW }, "fired 40s, fired 41s"],
  ]);
});

describe("an alarm that is firing after a hold, with v=5 at 0s and v=2 at 10s, after an edit that", () => {
  const thenLowGood = { "40s": { v: 2 }, "90s": GOOD };
  // biome-ignore format: a table
  table({ "0s": LOW, "10s": { v: 2 } }, [
    ["lengthens for", held, { for: "60s" }, thenLowGood, "resolved 1m30s"],
    ["removes for", held, { for: null }, thenLowGood, "resolved 1m30s"],
    ["keeps only the later reading", held, { conditions: under(3) }, thenLowGood, "resolved 1m30s"],
    ["keeps only the earlier reading", held, { conditions: over(3) }, { "40s": LOW, ...QUIET }, "fired 1m"],
    ["keeps the earlier, and the later short of clearWhen", held, { conditions: over(3), clearWhen: under(1) }, { "40s": LOW, ...QUIET }, ""],
  ]);
});

describe("an alarm that has been firing for a silence since 20s, after an edit that", () => {
  const thenLow = { "90s": LOW };
  // biome-ignore format: a table
  table({}, [
    ["lengthens absentFor", silence, { absentFor: "60s" }, thenLow, "resolved 1m30s"],
    ["shortens absentFor", silence, { absentFor: "5s" }, thenLow, "resolved 1m30s"],
    ["adds repeatEvery", silence, { repeatEvery: "40s" }, thenLow, "reminder 1m, resolved 1m30s"],
    ["replaces absentFor with conditions that are met", silence, fromSilence, thenLow, "fired 1m30s"],
    ["replaces absentFor with conditions that are not", silence, fromSilence, { "80s": GOOD, ...thenLow }, "fired 1m30s"],
  ]);
});

describe("the values that an alarm keeps", () => {
  const thenEdit = (first, conditions) => ({ "0s": first, "5s": editEvent({ conditions }), "1m": WAIT });

  test("are those of its conditions first, when a template's do not fit as well", async () => {
    const event = { ...held, conditions: when("codes", "contains", "jam"), templates: { text: "{{=it.a}}{{=it.b}}" } };
    const reading = { codes: ["jam", "x".repeat(2000)], a: "a".repeat(1500), b: "b".repeat(1500) };
    expect(await told(event, thenEdit(reading, when("codes", "contains", "leak")))).toEqual([]);
    expect(await told(event, thenEdit(reading, when("codes", "doesNotContain", "leak")))).toEqual(["fired 20s"]);
  });

  test("show what changed in a row", async () => {
    const changed = when("v", "changed", true);
    const row = send({ v: 5, __old: { v: 50 } }, { sourceChangeType: "MODIFY" });
    expect(await told({ ...held, conditions: changed }, thenEdit(row, { any: [changed] }))).toEqual(["fired 20s"]);
  });

  describe("do not show that another fact was missing, so", () => {
    const missing = (fact) => when(fact, "exists", false);
    const withProbe = { v: 5, probe: 1 };

    test("a hold does not fire for it", async () => {
      expect(await told(held, thenEdit(withProbe, missing("probe")))).toEqual([]);
    });

    test("a firing alarm fires when it goes missing", async () => {
      const timeline = { ...thenEdit(withProbe, missing("probe")), "2m": LOW };
      expect(await told(plain, timeline)).toEqual(["fired 0s", "fired 2m"]);
    });

    test("a new clearWhen does not end the episode", async () => {
      const edit = editEvent({ clearWhen: missing("probe") });
      const timeline = { "0s": withProbe, "15s": { v: 20, probe: 1 }, "20s": edit, "30s": withProbe };
      expect(await told({ ...wide, repeatEvery: "40s" }, timeline)).toEqual(["fired 0s"]);
    });

    test("a column that stayed the same has not changed", async () => {
      const event = { ...held, conditions: { all: [under(10), when("mode", "changed", true)] } };
      const row = send({ v: 5, mode: "b", __old: { v: 5, mode: "a" } }, { sourceChangeType: "MODIFY" });
      expect(await told(event, thenEdit(row, when("v", "changed", true)))).toEqual([]);
    });

    test("only one that the conditions found missing counts", async () => {
      const event = { ...held, conditions: missing("probe") };
      expect(await told(event, thenEdit(LOW, { any: [missing("probe"), missing("v")] }))).toEqual(["fired 20s"]);
      expect(await told(event, thenEdit({ fan: 1 }, missing("fan")))).toEqual([]);
    });
  });

  describe("may lack one that was too large, and then on a guess nobody is", () => {
    const event = { conditions: when("codes", "contains", "jam") };
    const large = { codes: ["jam", "x".repeat(5000)] };

    test("alerted", async () => {
      expect(await told({ ...event, for: "20s" }, thenEdit(large, when("codes", "contains", "leak")))).toEqual([]);
    });

    test("told twice", async () => {
      expect(await told(event, { ...thenEdit(large, { any: [event.conditions] }), "2m": large })).toEqual(["fired 0s"]);
    });

    test("left deaf to another fact", async () => {
      expect(await told(event, { ...thenEdit(large, under(10)), "2m": LOW })).toEqual(["fired 0s", "fired 2m"]);
    });
  });
});

describe("edits in a row", () => {
  test("that undo each other tell nobody again", async () => {
    const edits = { "10s": editEvent({ conditions: under(3) }), "20s": editEvent(plain) };
    expect(await told(plain, { "0s": LOW, ...edits, "30s": LOW })).toEqual(["fired 0s"]);
  });

  test("each apply, though the clock shows no time between them", async () => {
    const service = await watching(plain);
    await service.play({ "0s": LOW, "10s": editEvent({ conditions: under(8) }), "20s": LOW });
    expect(await service.play({ "10s": editEvent({ conditions: under(3) }), "30s": { v: 2 } })).toHaveLength(2);
  });

  test("leave an acknowledged episode without reminders", async () => {
    const seen = (service) => acknowledge(service.invocation(), service.alerts[0].alertId);
    const edit = editEvent({ conditions: under(8), repeatEvery: "10s" });
    const timeline = { "0s": LOW, "5s": seen, "10s": edit, "50s": LOW, "2m": GOOD };
    expect(await told(reminding, timeline)).toEqual(["fired 0s", "resolved 2m"]);
  });

  test("bring the all-clear of an episode that began after the subject changed", async () => {
    const subject = editEvent({ conditions: over(80, "temp") });
    const threshold = editEvent({ conditions: over(95, "temp") });
    const timeline = { "0s": LOW, "5s": subject, "10s": { temp: 90 }, "15s": threshold, "20s": { temp: 90 } };
    expect(await told(plain, timeline)).toEqual(["fired 0s", "fired 10s", "resolved 20s"]);
  });

  test("bring no all-clear from another fact after a re-arm", async () => {
    const edits = { "5s": editSubscription({ enabled: false }), "6s": editSubscription({ enabled: true }) };
    const timeline = { "0s": LOW, ...edits, "7s": editEvent({ conditions: over(80, "temp") }), "9s": { temp: 20 } };
    expect(await told(plain, timeline)).toEqual(["fired 0s"]);
  });
});

describe.each([
  ["an event", editEvent],
  ["a source", editSource],
  ["a subscription", editSubscription],
])("switching %s off and on", (_, edit) => {
  const offAndOn = { "10s": edit({ enabled: false }), "20s": GOOD, "1m": edit({ enabled: true }) };

  test.each([
    ["re-arms", plain, { "2m": LOW, "3m": LOW }, ["fired 0s", "fired 2m"]],
    ["leaves the all-clear to the next good reading", plain, { "2m": GOOD, "3m": GOOD }, ["fired 0s", "resolved 2m"]],
    ["ends the reminders", reminding, { "1h": WAIT }, ["fired 0s"]],
    ["voids a hold", held, { "2m": LOW, "1h": WAIT }, ["fired 2m20s"]],
    ["counts a silence from then", silence, { "1h": WAIT }, ["fired 1m20s"]],
    ["tells of a silence that goes on", { absentFor: "4s" }, { "1h": WAIT }, ["fired 5s", "fired 1m4s"]],
    ["lets no copy of the old reading fire", plain, { "2m": send(LOW, { id: 1 }) }, ["fired 0s"]],
  ])("%s", async (_, event, after, expected) => {
    expect(await told(event, { "0s": send(LOW, { id: 1 }), ...offAndOn, ...after })).toEqual(expected);
  });

  test("re-arms once, whatever is edited later", async () => {
    const later = { "3m": editEvent({ conditions: under(8) }), "4m": editSource({ name: "Other" }), "5m": LOW };
    expect(await told(plain, { "0s": LOW, ...offAndOn, "2m": LOW, ...later })).toEqual(["fired 0s", "fired 2m"]);
  });

  test("is not what saving it as enabled does", async () => {
    expect(await told(plain, { "0s": LOW, "10s": edit({ enabled: true }), "20s": LOW })).toEqual(["fired 0s"]);
  });
});

describe("a subscription's parameter", () => {
  test.each([
    ["lessThan", 10, 10, 1],
    ["lessThan", 10, "10", 1],
    ["lessThan", "10", 10, 1],
    ["lessThan", "10", "10.0", 1],
    ["lessThan", 10, 11, 2],
    ["equal", 5, "5", 1],
    ["notEqual", "007", "7", 2],
    ["in", [5, 6], ["6", "5"], 1],
    ["in", [5, 6], [5, 7], 2],
  ])("for %s, saved as %j and then %j, gives %i alert(s)", async (operator, first, second, count) => {
    const timeline = { "0s": LOW, "10s": editSubscription({ ruleParameterValues: { x: second } }), "20s": LOW };
    const event = { conditions: when("v", operator, "$x") };
    expect(await told(event, timeline, { parameters: { x: first } })).toHaveLength(count);
  });

  test.each([
    ["10", ["fired 20s"]],
    [11, ["fired 35s"]],
  ])("saved as %j during a hold gives %j", async (x, expected) => {
    const timeline = { "0s": LOW, "10s": editSubscription({ ruleParameterValues: { x } }), "15s": LOW, "1h": WAIT };
    expect(await told({ ...held, conditions: under("$x") }, timeline, { parameters: { x: 10 } })).toEqual(expected);
  });
});
